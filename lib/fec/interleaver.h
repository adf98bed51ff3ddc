// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! An S-random permutation (Divsalar and Pollara 1995, "Turbo codes for PCS applications"): output
 * i is input permutation[i].
 *
 * Outputs at most `spread` apart come from inputs more than `spread` apart, counted round the
 * block. A spread of -1 chooses floor(sqrt(length / 4)), and 0 gives the identity. The
 * construction is part of the air format; docs/air-format.md specifies it.
 */
std::vector<std::int32_t> s_random_permutation(int length, int spread, std::uint32_t seed);

} // namespace gr::aerocpm
