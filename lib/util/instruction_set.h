// SPDX-License-Identifier: GPL-3.0-or-later
//
// Choosing a Highway kernel by the name of its instruction set, so that tests can run them all.
#pragma once

#include "util/check.h"

#include <hwy/targets.h>

#include <vector>

//! The versions of a function that this CPU can run, fastest first. Use it after highway.h.
#define AEROCPM_TARGETS(function)                                                                  \
    supported_targets<std::decay_t<decltype(HWY_CHOOSE_FALLBACK(function))>>(                      \
        { { "avx512", HWY_AVX3, HWY_CHOOSE_AVX3(function) },                                       \
          { "avx2", HWY_AVX2, HWY_CHOOSE_AVX2(function) },                                         \
          { "sse4", HWY_SSE4, HWY_CHOOSE_SSE4(function) },                                         \
          { "neon", HWY_NEON, HWY_CHOOSE_NEON(function) },                                         \
          { "portable", 0, HWY_CHOOSE_FALLBACK(function) } })

namespace gr::aerocpm {

template <typename Function>
struct target {
    const char* name;
    std::int64_t needs;
    Function function; //!< null if it was not compiled
};

template <typename Function>
std::vector<target<Function>> supported_targets(std::initializer_list<target<Function>> all)
{
    static const std::int64_t supported = HWY_SUPPORTED_TARGETS; // slow on a virtual machine
    std::vector<target<Function>> found;
    for (const target<Function>& each : all)
        if (each.function != nullptr && (supported & each.needs) == each.needs)
            found.push_back(each);
    return found;
}

//! An empty name gives the fastest.
template <typename Function>
Function for_instruction_set(const std::vector<target<Function>>& targets, const std::string& name)
{
    std::string offered;
    for (const target<Function>& each : targets) {
        if (name.empty() || name == each.name)
            return each.function;
        offered += std::string(" ") + each.name;
    }
    refuse("instruction set is '", name, "'; this CPU offers", offered);
}

} // namespace gr::aerocpm
