// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::aerocpm {

//! Where a burst lay in the stream, as far as it was heard.
struct burst_extent {
    std::int64_t start = 0, samples = 0;
};

} // namespace gr::aerocpm
