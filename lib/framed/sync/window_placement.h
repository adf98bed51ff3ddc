// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "framed/sync/delay_profile.h"

#include <optional>

namespace gr::aerocpm {

//! How far before a body to start its FFT window, so that the echoes that the prefix misses do
//! least harm. Empty if no antenna has a clear path.
std::optional<double> best_lead(const block_layout& layout, span<const delay_profile> antennas);

} // namespace gr::aerocpm
