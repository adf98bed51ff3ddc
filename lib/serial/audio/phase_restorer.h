// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <deque>
#include <optional>

namespace gr::aerocpm {

/*! Integrates an FM discriminator's output back into a signal with that frequency.
 *
 * It must find the radians that the audio's unit stands for. Between bursts a discriminator gives
 * loud noise, so only blocks count whose levels are spread like the waveform's, and of those the
 * quietest above the symbol rate. A squelch's silence becomes zeros.
 */
class phase_restorer
{
public:
    explicit phase_restorer(const waveform& shape);

    //! Takes the samples' real parts, and appends what lies some blocks back.
    void push(span<const cfloat> audio, std::vector<cfloat>& out);
    //! Appends all the rest.
    void flush(std::vector<cfloat>& out);

private:
    //! Of a block's sums over half a symbol.
    struct statistics {
        float mean, rms, kurtosis;
        float roughness; //!< the power of the second differences, over that of those sums
    };

    static statistics measure(span<const float> block, std::size_t width);
    void learn(const statistics& block);
    void restore(std::size_t count, std::vector<cfloat>& out);
    bool is_silent(std::size_t first) const;

    std::size_t d_width, d_symbol, d_block; //!< in samples
    statistics d_sent{};                    //!< of random data, in radians
    std::deque<statistics> d_alike;         //!< the latest blocks that count
    float d_gain = 0, d_baseline = 0;       //!< zero until a block has counted
    std::vector<float> d_audio;             //!< that has not been restored
    std::size_t d_measured = 0;             //!< of those samples
    bool d_squelched = false;
    double d_phase = 0; //!< in turns
};

} // namespace gr::aerocpm
