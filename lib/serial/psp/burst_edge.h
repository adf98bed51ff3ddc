// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/sync_error_estimator.h"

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

    //! So many symbols are always held back, for revise().
    static constexpr std::size_t revisable = 48;

    burst_edge() = default;
    burst_edge(std::size_t bits, float amplitude, float noise)
        : d_bits(bits),
          d_amplitude(amplitude),
          d_noise(noise)
    {
    }

    //! Takes a window's LLRs, and appends to `out` those that are now known to be the burst's.
    void add(const window_report& report, span<const float> llrs, std::vector<float>& out);
    //! The same for a window that is known to lie within the burst. Its LLRs are scaled metrics.
    void add_sure(span<const float> metrics, float scale, std::vector<float>& out);

    //! Replaces the latest LLRs, as far as it still has them.
    void revise(span<const float> llrs);

    //! After a jump in level, what seems to fit may be a spur or another burst. So may what barely
    //! fits after a jump in the noise.
    bool continues(const window_report& report) const
    {
        return report.good && report.amplitude > d_amplitude / level_jump &&
               report.amplitude < level_jump * d_amplitude &&
               (report.esn0 > clear_esn0 || report.noise < noise_jump * d_noise);
    }

    //! Of the latest good window.
    float amplitude() const { return d_amplitude; }
    //! Of a working sample, in the latest good windows.
    float noise() const { return d_noise; }
    //! The samples will be scaled so that their amplitude is one.
    void normalise()
    {
        d_noise /= d_amplitude * d_amplitude;
        d_amplitude = 1;
    }

    bool over() const { return d_bad_symbols >= patience; }

    //! Appends what is left of the burst, with a margin for its edge unless silence follows.
    void close(std::vector<float>& out);

private:
    //! In amplitude, from one window to the next: 12 dB, which no fade of a range link does.
    static constexpr float level_jump = 4, noise_jump = 6;

    void release(std::size_t symbols, std::vector<float>& out);

    std::size_t d_bits = 1;
    float d_amplitude = 0, d_noise = 0;
    std::vector<float> d_llrs, d_powers; //!< of the symbols held back
    std::size_t d_sure = 0;              //!< the first of those, which are the burst's
    float d_sum = 0;                     //!< over the others
    std::size_t d_bad_symbols = 0;
};

} // namespace gr::aerocpm
