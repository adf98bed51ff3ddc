// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"
#include "serial/common/resampler.h"

#include <optional>

namespace gr::aerocpm {

//! A window's decisions, modulated again on the carrier that they were heard on.
struct remodulation {
    placement where;
    std::size_t window_samples, offset; //!< of what was read there, and of `sent` within that
    span<const cfloat> sent;
};

/*! Equalises and combines the antennas, by what the detector's decisions show of their channels.
 *
 * Echoes are undone by an MMSE filter, in the frequency domain with overlap-save. Without echoes it
 * is a maximal-ratio combiner, and then with one antenna it does nothing.
 */
class adaptive_equalizer : public window_source
{
public:
    static constexpr std::size_t bins = channel_estimator::bins;

    adaptive_equalizer(const waveform& shape, const sample_history& history);

    std::int64_t margin() const override;
    float noise_share() const override { return d_antennas[0].noise_share(); }
    void read(const placement& where, span<cfloat> out, source_scratch& scratch) const override;

    std::size_t antennas() const { return d_antennas.size(); }
    const resampler& antenna(std::size_t index) const { return d_antennas[index]; }
    void set_gate(time_gate gate);
    time_gate gate() const { return d_antennas[0].gate; }
    cfloat dc(std::size_t antenna) const { return d_antennas[antenna].dc; }
    void set_dc(std::size_t antenna, cfloat dc) { d_antennas[antenna].dc = dc; }

    //! Forgets the channel, and passes one antenna as it is,
    void select(std::size_t antenna);
    //! or through a filter whose bins lie round that frequency.
    void select(std::size_t antenna, const samples& filter, double frequency);
    //! Whether what it gives is one antenna's samples as they are.
    bool is_bypassed() const { return !d_filters_windows && (antennas() == 1 || !knows_channel()); }
    std::size_t selected() const { return d_selected; }

    bool knows_channel() const { return d_channel.updates > 0; }
    channel_state channel() const;
    //! If it is not known, it passes that antenna.
    void set_channel(channel_state channel, std::size_t antenna);

    /*! Updates the channel from a window.
     *
     * \param elapsed  symbols since the last one; 0 at a start
     * \param ahead    symbols from this one to the middle of those that will be read next
     */
    void learn(const remodulation& decided, double elapsed, double ahead);

    bool filters() const { return d_filters_windows; }
    /*! The share of their size that a detector's LLRs deserve. It takes the noise for white, but a
     * filter piles noise up within the band, where error events find it.
     */
    float confidence() const { return d_filters_windows ? d_confidence : 1; }
    float movement() const { return d_channel.movement; }
    float snr() const { return d_channel.snr(); }
    std::size_t best_antenna() const;
    //! The mean over the antennas.
    float power() const;
    //! The first antenna's response at so many frequencies across the working rate, lowest first.
    std::vector<cfloat> response(std::size_t points) const;

private:
    //! The filter's response must end within this many samples on each side.
    static constexpr std::size_t guard = 128;

    void learn_dc(const remodulation& decided, span<const span<cfloat>> residuals);
    void design(double ahead);
    void design_filters(double ahead, float level);
    float confidence_of(const std::vector<float>& snrs, float constant, float level) const;
    void filter(const placement& where, span<cfloat> out, source_scratch& scratch) const;

    const waveform& d_shape;
    std::vector<resampler> d_antennas;
    channel_estimator d_estimator;
    channel_state d_channel;
    std::vector<float> d_distances;   //!< the density of an error event's waveform
    mutable fft d_forward, d_inverse; //!< only their plans are shared

    std::size_t d_selected = 0;
    bool d_filters_windows = false;
    float d_confidence = 1;
    std::optional<double> d_filter_frequency; //!< if the filter does not follow the carrier
    std::vector<samples> d_filters;           //!< empty for an antenna that is left out
    std::vector<cfloat> d_weights;

    std::vector<std::vector<cfloat>> d_heard;
    source_scratch d_scratch;
};

} // namespace gr::aerocpm
