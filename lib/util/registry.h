// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/check.h"

#include <array>
#include <string>

namespace gr::aerocpm {

//! A line of a registry: the name that users write, and what makes the thing.
template <typename Factory>
struct registered {
    const char* name;
    Factory* make;
};

//! The factory of that name. Refuses any other name with a list of the known ones.
template <typename Factory, std::size_t Count>
Factory* find_registered(const std::array<registered<Factory>, Count>& registry,
                         const char* what,
                         const std::string& name)
{
    std::string known;
    for (const auto& entry : registry) {
        if (name == entry.name)
            return entry.make;
        known += known.empty() ? "" : &entry == &registry.back() ? " or " : ", ";
        known += entry.name;
    }
    refuse(what, " is '", name, "'; it must be ", known);
}

} // namespace gr::aerocpm
