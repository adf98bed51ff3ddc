// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <vector>

namespace gr::aerocpm {

//! The sizes of the known blocks on the air: pilots and marks.
struct block_layout {
    std::size_t pilot_symbols;
    std::size_t prefix; //!< The delay spread, in samples, that causes no interference.
    std::size_t ramp;   //!< The samples of cross-fade before the prefix.
    double oversampling;
    bool constant_envelope;

    std::size_t body(std::size_t symbols) const
    {
        return static_cast<std::size_t>(static_cast<double>(symbols) * oversampling);
    }
    std::size_t guard() const { return ramp + prefix; }
    std::size_t pilot_body() const { return body(pilot_symbols); }
    std::size_t pilot_period() const { return guard() + pilot_body(); }
};

/*! The two known blocks: a pilot sweeps the band upwards, and a mark downwards.
 *
 * A chirp has a constant envelope and a flat spectrum, and a carrier offset only moves it
 * in time. So one matched filter finds it at any offset, and since the two move opposite
 * ways, a pair gives both time and frequency.
 */
enum class chirp { pilot, mark };

//! Returns the body of a pilot or a mark, at unit power.
std::vector<cfloat> chirp_body(const block_layout& layout, chirp kind);

} // namespace gr::aerocpm
