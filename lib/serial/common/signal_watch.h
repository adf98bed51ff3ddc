// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/resampler.h"
#include "serial/common/spectrum_scanner.h"

namespace gr::aerocpm {

/*! Looks now and then for other transmitters than the one that the receiver has chosen.
 *
 * A transmitter is a band that stands above the noise and has a steadier envelope than noise has.
 * It reads the first antenna.
 */
class signal_watch
{
public:
    //! Signals within `own_reach` turns a symbol of each other are the same.
    signal_watch(const waveform& shape, const sample_history& history, double own_reach);

    //! The samples before `oldest` are about to be forgotten. It looks at some of them, if it is
    //! time to.
    void look(double oldest, double own_frequency);
    void restart() { d_next = 0; }

    //! In turns a symbol, in the order of their finding.
    const std::vector<double>& others() const { return d_others; }

private:
    const waveform& d_shape;
    const sample_history& d_history;
    search_band d_everywhere;
    double d_own_reach;
    spectrum_scanner d_scanner;
    resampler d_source;
    double d_next = 0, d_interval; //!< in samples
    std::vector<double> d_others;
};

} // namespace gr::aerocpm
