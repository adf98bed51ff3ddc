// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "framed/sync/delay_profile.h"

#include <optional>

namespace gr::aerocpm {

//! Returns the samples by which an FFT window should precede a body, to minimise the interference
//! from echoes outside the prefix. Returns nothing if no antenna has a clear path.
std::optional<double> best_lead(const block_layout& layout, span<const delay_profile> antennas);

} // namespace gr::aerocpm
