// SPDX-License-Identifier: GPL-3.0-or-later
//
// Chooses a Highway kernel by the name of its instruction set, so that tests can run every version.
#pragma once

#include "util/check.h"

#include <hwy/targets.h>

#include <vector>

//! Lists the versions of a function that this CPU can run, fastest first. Include highway.h first.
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
    Function function; //!< Null if this version was not compiled.
};

template <typename Function>
std::vector<target<Function>> supported_targets(std::initializer_list<target<Function>> all)
{
    // Querying the CPU is slow on a virtual machine, so the answer is kept.
    static const std::int64_t supported = HWY_SUPPORTED_TARGETS;
    std::vector<target<Function>> found;
    for (const target<Function>& each : all)
        if (each.function != nullptr && (supported & each.needs) == each.needs)
            found.push_back(each);
    return found;
}

//! Returns the version for the named instruction set, or the fastest for an empty name.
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
