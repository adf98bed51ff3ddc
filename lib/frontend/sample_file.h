// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/sample_ops.h"

#include <cstdint>

namespace gr::aerocpm {

//! One antenna's samples in a file that can be read at any place. Its owner keeps it open.
struct sample_file {
    int descriptor;
    sample_format format;
    std::int64_t first_byte, most_samples;
};

} // namespace gr::aerocpm
