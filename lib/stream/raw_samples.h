// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_ops.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {

constexpr int max_antennas = 8;

//! Points to each antenna's next samples, as their source gave them. A null pointer stands for
//! zeros.
class raw_samples
{
public:
    raw_samples() = default;

    //! `starts` is a container with a pointer for each antenna, of which there are at most
    //! `max_antennas`.
    template <typename Pointers, typename = decltype(std::declval<const Pointers&>().begin())>
    raw_samples(const Pointers& starts, sample_format format = sample_format::cf32)
        : d_antennas(starts.size()),
          d_format(format)
    {
        std::copy_n(starts.begin(), std::min(d_antennas, d_starts.size()), d_starts.begin());
    }

    std::size_t antennas() const { return d_antennas; }

    void advance(std::size_t count) { d_offset += count * sample_bytes(d_format); }

    //! Writes an antenna's next samples as sanitised floats.
    void convert(std::size_t antenna, span<cfloat> out) const
    {
        if (const auto* const start = static_cast<const std::byte*>(d_starts[antenna]))
            sanitise(start + d_offset, d_format, out);
        else
            std::fill(out.begin(), out.end(), cfloat());
    }

private:
    std::array<const void*, max_antennas> d_starts{};
    std::size_t d_antennas = 0, d_offset = 0; //!< The offset is in bytes.
    sample_format d_format = sample_format::cf32;
};

} // namespace gr::aerocpm
