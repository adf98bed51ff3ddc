// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

//! The generators of the turbo code of 3GPP TS 36.212, clause 5.1.3.2.1.
constexpr int lte_forward = 015, lte_feedback = 013;

//! The 188 block sizes, ascending.
std::vector<int> lte_block_sizes();

//! The quadratic permutation polynomial (QPP) interleaver of clause 5.1.3.2.3: output i is input
//! permutation[i].
std::vector<std::int32_t> qpp_permutation(int size);

/*! The circular buffer of clause 5.1.4.1, read once round for redundancy version 0.
 *
 * Bit k of stream d(i) has the index 3 k + i.
 */
std::vector<std::int32_t> lte_rate_matching_order(int size);

} // namespace gr::aerocpm
