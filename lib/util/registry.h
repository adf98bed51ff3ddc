// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/check.h"

#include <array>
#include <string>

namespace gr::aerocpm {

//! An entry of a registry: the name that users write, and its factory function.
template <typename Factory>
struct registered {
    const char* name;
    Factory* make;
};

//! Returns the factory registered as `name`. Refuses an unknown name, and lists the known ones.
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
