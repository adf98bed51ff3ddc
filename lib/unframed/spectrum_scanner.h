// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/sample_history.h"
#include "unframed/waveform.h"
#include "unframed/window_source.h"

namespace gr::aerocpm {

//! The first step of the search: frequencies at which a window's spectrum suggests a signal.
class spectrum_scanner
{
public:
    struct band {
        double frequency; //!< in turns a symbol
        float over_floor; //!< its mean density over the noise floor's

        //! Noise alone does not.
        bool stands_out() const { return over_floor > 2.5F; }
    };

    //! It suggests nothing beyond `max_offset`, in turns a symbol.
    spectrum_scanner(const waveform& shape,
                     const sample_history& history,
                     std::size_t antenna,
                     double max_offset);

    //! The strongest bands of the signal's width, and the one that has grown most since the earlier
    //! scans.
    std::vector<band> scan(time_gate window, cfloat dc);

    //! A better DC offset than the given one, if the last scan has shown no signal.
    cfloat idle_dc(cfloat dc) const;

    void restart();

private:
    void measure(time_gate window, cfloat dc);
    double centroid(std::size_t bin, float floor) const;

    const waveform& d_shape;
    const sample_history& d_history;
    std::size_t d_antenna;
    double d_max_offset;
    fft d_forward;
    std::vector<float> d_taper, d_weights; //!< over time, and over the signal's bins
    std::vector<float> d_spectrum, d_background;
    cfloat d_mean;
    float d_power = 0, d_power_before = 0;
};

} // namespace gr::aerocpm
