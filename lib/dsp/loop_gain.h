// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>

namespace gr::aerocpm {

//! The gain g of the first-order loop y += g (x - y) that has this one-sided noise bandwidth,
//! given in units of the loop's update rate.
constexpr float loop_gain(double bandwidth)
{
    return static_cast<float>(4 * bandwidth / (1 + 2 * bandwidth));
}

//! The gains of the per-survivor carrier loops, widest first. Each loop is about half as wide as
//! the one before. A wide loop follows phase noise, and a narrow one comes closer to coherent
//! detection. The tracker picks the loop that has predicted the carrier best.
constexpr std::array<float, 7> carrier_gains{ loop_gain(1.0 / 2),  loop_gain(1.0 / 6),
                                              loop_gain(1.0 / 14), loop_gain(1.0 / 30),
                                              loop_gain(1.0 / 62), loop_gain(1.0 / 126),
                                              loop_gain(1.0 / 254) };
//! An index into carrier_gains. Wider loops detect almost differentially, for a wandering carrier.
constexpr std::size_t widest_coherent_loop = 2;
constexpr float widest_coherent_gain = carrier_gains[widest_coherent_loop];

} // namespace gr::aerocpm
