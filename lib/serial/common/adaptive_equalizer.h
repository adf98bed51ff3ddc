// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"
#include "serial/common/resampler.h"

#include <optional>

namespace gr::aerocpm {

/*! Equalises and combines the antennas, from decision-directed estimates of their channels.
 *
 * Echoes are undone by an MMSE filter, in the frequency domain with overlap-save. Without echoes
 * the equaliser is a maximal-ratio combiner, and with only one antenna it is then bypassed.
 */
class adaptive_equalizer : public window_source
{
public:
    static constexpr std::size_t bins = channel_estimator::bins;

    adaptive_equalizer(const waveform& shape, const sample_history& history);

    std::int64_t margin() const;
    float noise_share() const { return d_antennas[0].noise_share(); }
    void read(const placement& where, span<cfloat> out) const override;

    std::size_t antennas() const { return d_antennas.size(); }
    const resampler& antenna(std::size_t index) const { return d_antennas[index]; }
    void set_gate(time_gate gate);
    time_gate gate() const { return d_antennas[0].gate; }
    cfloat dc(std::size_t antenna) const { return d_antennas[antenna].dc; }
    void set_dc(std::size_t antenna, cfloat dc) { d_antennas[antenna].dc = dc; }

    //! Forgets the channel, and passes one antenna's samples unchanged.
    void select(std::size_t antenna);
    //! Forgets the channel, and passes one antenna through `filter`, whose bin 0 is at `frequency`.
    void select(std::size_t antenna, const samples& filter, double frequency);
    //! True if the output is one antenna's samples, unchanged.
    bool is_bypassed() const { return !d_filters_windows && (antennas() == 1 || !knows_channel()); }
    std::size_t selected() const { return d_selected; }

    bool knows_channel() const { return d_channel.updates > 0; }
    channel_state channel() const;
    //! If `channel` has had no update yet, `antenna` is passed unchanged.
    void set_channel(channel_state channel, std::size_t antenna);

    //! Updates the channel estimate from one window, `elapsed` symbols after the previous one, or
    //! 0 for the first.
    void learn(const remodulation& decided, double elapsed);
    //! Sets the filters for windows whose middle lies `ahead` symbols after the latest one learnt.
    void design(double ahead);
    void train(const remodulation& decided, double elapsed)
    {
        learn(decided, elapsed);
        design(0);
    }

    bool filters() const { return d_filters_windows; }
    //! The factor, at most 1, for the detector's LLRs. The detector assumes white noise, but a
    //! filter enhances the noise within the band, where error events have their energy.
    float confidence() const { return d_filters_windows ? d_confidence : 1; }
    float movement() const { return d_channel.movement; }
    //! See channel_state::speed(). It is zero while there is no filter to outdate.
    float speed() const
    {
        return d_filters_windows && knows_channel() ? d_channel.speed(d_estimator.density()) : 0;
    }
    float snr() const { return d_channel.snr(); }
    std::size_t best_antenna() const;
    //! The signal's power, averaged over the antennas.
    float power() const;
    //! The first antenna's response at `points` frequencies across the working rate, lowest first.
    std::vector<cfloat> response(std::size_t points) const;

private:
    //! The filter's response must end within this many samples on each side.
    static constexpr std::size_t guard = 128;

    void design_filters(double ahead, float level);
    float confidence_of(const std::vector<float>& snrs, float constant, float level) const;
    void filter(const placement& where, span<cfloat> out) const;

    const waveform& d_shape;
    std::vector<resampler> d_antennas;
    channel_estimator d_estimator;
    channel_state d_channel;
    std::vector<float> d_distances; //!< The power spectral density of an error event.
    //! Threads share only the plans, not the buffers.
    mutable fft d_forward{ bins, fft::forward }, d_inverse{ bins, fft::inverse };

    std::size_t d_selected = 0;
    bool d_filters_windows = false;
    float d_confidence = 1;
    std::optional<double> d_filter_frequency; //!< Set if the filter is fixed in frequency.
    std::vector<samples> d_filters;           //!< An unused antenna's filter is empty.
    std::vector<cfloat> d_weights;

    std::vector<std::vector<cfloat>> d_received;
};

} // namespace gr::aerocpm
