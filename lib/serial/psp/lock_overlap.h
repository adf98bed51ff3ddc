// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <optional>

namespace gr::aerocpm {

//! A new lock is tracked back this many symbols into those that the lock before it delivered.
constexpr std::size_t overlap_symbols = 192;

/*! Counts the first symbols of a new lock that the lock before it has delivered already.
 *
 * A blind equaliser may take any echo as its main path, so two locks can time the same symbol
 * differently, by whole symbols too. Their decisions still agree.
 *
 * \param delivered  The earlier lock's latest LLRs.
 * \param repeated   The new lock's LLRs, from about `overlap_symbols` before those end.
 * \param by_timing  The count if both locks have the same main path.
 * \param bits       The bits in a symbol.
 * \return Nothing if no count fits, or if several do, as in fill.
 */
std::optional<std::size_t> repeated_symbols(span<const float> delivered,
                                            span<const float> repeated,
                                            std::size_t by_timing,
                                            std::size_t bits);

} // namespace gr::aerocpm
