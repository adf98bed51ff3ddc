// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <deque>

namespace gr::aerocpm {

/*! Integrates an FM discriminator's output back into a constant-envelope IQ signal.
 *
 * The gain from audio to radians must be estimated. Between bursts a discriminator gives loud
 * noise, so the estimate uses only blocks with the waveform's kurtosis, and of those the ones with
 * the least power above the symbol rate. A squelch's silence becomes zeros.
 */
class phase_restorer
{
public:
    explicit phase_restorer(const waveform& shape);

    //! Takes the samples' real parts, and appends the restored samples, a few blocks late.
    void push(span<const cfloat> audio, std::vector<cfloat>& out);
    //! Appends all the samples that are still held.
    void flush(std::vector<cfloat>& out) { restore(d_audio.size(), out); }

private:
    //! The statistics of a block's moving sums over half a symbol.
    struct statistics {
        float mean, rms, kurtosis;
        float roughness; //!< The power of the second differences, relative to that of the sums.
    };

    static statistics measure(span<const float> block, std::size_t width);
    void update_gain(const statistics& block);
    void restore(std::size_t count, std::vector<cfloat>& out);
    bool is_silent(std::size_t first) const;

    std::size_t d_width, d_symbol, d_block; //!< Half a symbol, a symbol and a block, in samples.
    statistics d_sent{};                    //!< The statistics of random data, in radians.
    std::deque<statistics> d_signal_blocks; //!< The latest blocks that resemble the waveform.
    float d_gain = 0, d_baseline = 0;       //!< Both are zero until a block has resembled it.
    std::vector<float> d_audio;             //!< The samples that are not restored yet.
    std::size_t d_measured = 0;             //!< How many of d_audio have been measured.
    bool d_squelched = false;
    double d_phase = 0; //!< In cycles.
};

} // namespace gr::aerocpm
