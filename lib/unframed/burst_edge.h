// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Holds back the bits that may lie beyond a burst's end.
 *
 * It finds the end with a cumulative sum (CUSUM) test on the symbols' amplitudes.
 */
class burst_edge
{
public:
    //! After this many symbols in bad windows, which is three of the shortest, the signal is gone.
    static constexpr std::size_t patience = 384;

    burst_edge() = default;
    burst_edge(std::size_t bits, float amplitude) : d_bits(bits), d_amplitude(amplitude) {}

    //! Takes a window's LLRs, and appends to `out` those that are now known to be the burst's.
    void add(const window_report& report, span<const float> llrs, std::vector<float>& out);

    //! After a jump in level, what seems to fit may be a spur or another burst.
    bool continues(const window_report& report) const
    {
        return report.good && report.amplitude > d_amplitude / level_jump &&
               report.amplitude < level_jump * d_amplitude;
    }

    //! Of the latest good window.
    float amplitude() const { return d_amplitude; }

    bool over() const { return d_bad_symbols >= patience; }

    //! Appends what is left of the burst, with a margin for its edge unless silence follows.
    void close(std::vector<float>& out);

private:
    //! In amplitude, from one window to the next: 12 dB, which no fade of a range link does.
    static constexpr float level_jump = 4;

    void release(std::size_t symbols, std::vector<float>& out);

    std::size_t d_bits = 1;
    float d_amplitude = 0;
    std::vector<float> d_llrs, d_powers; //!< of the symbols held back
    float d_sum = 0;                     //!< over those
    std::size_t d_bad_symbols = 0;
};

} // namespace gr::aerocpm
