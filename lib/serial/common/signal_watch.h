// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/resampler.h"
#include "serial/common/spectrum_scanner.h"

namespace gr::aerocpm {

/*! Occasionally scans the first antenna for transmitters other than the one being received.
 *
 * A transmitter is a band that stands above the noise and has a steadier envelope than noise.
 */
class signal_watch
{
public:
    //! Signals within `own_reach` cycles per symbol of each other count as one.
    signal_watch(const waveform& shape, const sample_history& history, double own_reach);

    //! If a scan is due, scans the samples before `oldest`, which the history is about to drop.
    void scan(double oldest, double own_frequency);
    void restart() { d_next = 0; }

    //! The other transmitters' frequencies in cycles per symbol, in the order of discovery.
    const std::vector<double>& others() const { return d_others; }

private:
    const waveform& d_shape;
    const sample_history& d_history;
    search_band d_everywhere;
    double d_own_reach;
    spectrum_scanner d_scanner;
    resampler d_source;
    double d_next = 0, d_interval; //!< The next scan's position and the spacing, in samples.
    std::vector<double> d_others;
};

} // namespace gr::aerocpm
