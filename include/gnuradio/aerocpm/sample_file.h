// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <utility>

namespace gr::aerocpm {

//! A time as whole seconds and a fraction of a second, as in an `rx_time` tag.
using timestamp = std::pair<std::uint64_t, double>;

//! Formats of interleaved little-endian I and Q. An integer's full scale reads as 1.0.
enum class sample_format { cf32, cs16, cs8, cu8 };

//! One antenna's samples in a seekable file. The caller keeps the descriptor open.
struct sample_file {
    int descriptor;
    sample_format format;
    std::int64_t first_byte, most_samples;
};

} // namespace gr::aerocpm
