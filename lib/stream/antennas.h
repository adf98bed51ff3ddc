// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/check.h"
#include "util/span.h"

#include <algorithm>
#include <vector>

namespace gr::aerocpm {

constexpr int max_antennas = 8;

//! Calls take(inputs, count) for each chunk of a receiver's samples. Null pointers stay null.
template <typename F>
void for_chunks(span<const cfloat* const> inputs,
                std::size_t count,
                std::size_t antennas,
                std::size_t chunk,
                const F& take)
{
    if (inputs.size() != antennas)
        refuse("there are ", inputs.size(), " inputs; the receiver has ", antennas, " antennas");
    std::vector<const cfloat*> next(inputs.begin(), inputs.end());
    for (std::size_t done = 0; done < count; done += chunk) {
        const std::size_t size = std::min(chunk, count - done);
        take(span<const cfloat* const>(next), size);
        for (const cfloat*& input : next)
            input += input != nullptr ? size : 0;
    }
}

} // namespace gr::aerocpm
