// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "serial/common/waveform.h"
#include "serial/common/window_source.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! The frequencies at which a signal's centre may lie, in cycles per symbol.
struct search_band {
    double centre, reach;
    double period; //!< The sample rate, at which frequencies alias.

    bool contains(double frequency) const
    {
        return std::abs(std::remainder(frequency - centre, period)) <= reach;
    }
};

//! The first step of the search: finds the frequencies at which a spectrum suggests a signal.
class spectrum_scanner
{
public:
    struct band {
        double frequency; //!< In cycles per symbol.
        float over_floor; //!< The band's mean density relative to the noise floor.

        //! True if the band is stronger than noise alone would be.
        bool stands_out() const { return over_floor > 2.5F; }
    };

    //! Only bands within `limits` are reported. The caller may change `limits` later.
    spectrum_scanner(const waveform& shape,
                     const sample_history& history,
                     std::size_t antenna,
                     const search_band& limits);

    //! Returns up to three of the strongest bands of the signal's width, and the band that has
    //! grown most since earlier scans. Bands below `least_over_floor` are left out.
    std::vector<band> scan(time_gate window, cfloat dc, float least_over_floor);

    //! Returns an updated estimate of the DC offset `dc`, after a scan that showed no signal.
    cfloat idle_dc(cfloat dc) const;

    //! The DC offset measured while the power was lower, or zero if it never was. A signal's fill
    //! can be a tone at zero frequency, which idle_dc() mistakes for DC.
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
    std::vector<float> d_taper, d_weights; //!< The FFT's window, and the weights of a band's bins.
    std::vector<float> d_spectrum, d_background;
    cfloat d_mean, d_mean_before;
    float d_power = 0, d_power_before = 0;
    cfloat d_quiet_mean;
    float d_quiet_power = HUGE_VALF;
};

} // namespace gr::aerocpm
