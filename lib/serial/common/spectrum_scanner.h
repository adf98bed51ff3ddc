// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"
#include "serial/common/window_source.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! The frequencies at which a signal's centre may lie, in turns a symbol.
struct search_band {
    double centre, reach;
    double period; //!< the sample rate, after which frequencies wrap round

    bool contains(double frequency) const
    {
        return std::abs(std::remainder(frequency - centre, period)) <= reach;
    }
};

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

    //! It keeps to `limits`, which the caller may move.
    spectrum_scanner(const waveform& shape,
                     const sample_history& history,
                     std::size_t antenna,
                     const search_band& limits);

    //! The strongest bands of the signal's width, and the one that has grown most since the earlier
    //! scans, as far as they stand that high.
    std::vector<band> scan(time_gate window, cfloat dc, float least_over_floor);

    //! A better DC offset than the given one, if the last scan has shown no signal.
    cfloat idle_dc(cfloat dc) const;

    //! The DC offset while the power was lower, or zero if it never was. A signal's fill can be a
    //! tone at zero frequency, which idle_dc() takes for DC.
    cfloat quiet_dc() const;

    void restart();

private:
    void measure(time_gate window, cfloat dc);
    double centroid(std::size_t bin, float floor) const;

    const waveform& d_shape;
    const sample_history& d_history;
    std::size_t d_antenna;
    const search_band& d_limits;
    fft d_forward;
    std::vector<float> d_taper, d_weights; //!< over time, and over the signal's bins
    std::vector<float> d_spectrum, d_background;
    cfloat d_mean, d_mean_before;
    float d_power = 0, d_power_before = 0;
    cfloat d_quiet_mean;
    float d_quiet_power = HUGE_VALF;
};

} // namespace gr::aerocpm
