// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::aerocpm {

//! Interleaved I and Q, little-endian. An integer's full scale reads as one.
enum class sample_format { cf32, cs16, cs8, cu8 };

//! One antenna's samples in a seekable file. The caller keeps the descriptor open.
struct sample_file {
    int descriptor;
    sample_format format;
    std::int64_t first_byte, most_samples;
};

} // namespace gr::aerocpm
