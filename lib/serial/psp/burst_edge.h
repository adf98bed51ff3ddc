// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/sync_error_estimator.h"

namespace gr::aerocpm {

/*! Holds back the bits that may lie beyond a burst's end.
 *
 * A cumulative sum test on the symbols' amplitudes finds the end (CUSUM: Page 1954, "Continuous
 * inspection schemes").
 */
class burst_edge
{
public:
    //! The signal is lost after this many symbols in bad windows, which is three shortest windows.
    static constexpr std::size_t loss_symbols = 384;

    //! This many symbols are always held back, so that revise() can replace them.
    static constexpr std::size_t revisable = 48;

    burst_edge() = default;
    burst_edge(std::size_t bits, float amplitude, float noise)
        : d_bits(bits),
          d_amplitude(amplitude),
          d_noise(noise)
    {
    }

    //! Takes a window's LLRs, and appends to `out` those now known to belong to the burst.
    void add(const window_report& report, span<const float> llrs, std::vector<float>& out);
    //! Like add(), for a window known to lie in the burst. Its LLRs are `scale` times `metrics`.
    void add_sure(span<const float> metrics, float scale, std::vector<float>& out);

    //! Replaces the latest LLRs, as far as they are still held back.
    void revise(span<const float> llrs);

    //! True if the window fits and continues this burst. After a jump in level, a fit may be a spur
    //! or another burst, and so may a marginal fit after a jump in the noise.
    bool continues(const window_report& report) const
    {
        return report.good && report.amplitude > d_amplitude / level_jump &&
               report.amplitude < level_jump * d_amplitude &&
               (report.esn0 > clear_esn0 || report.noise < noise_jump * d_noise);
    }

    //! The signal's amplitude in the latest good window.
    float amplitude() const { return d_amplitude; }
    //! The noise power per working sample, averaged over the latest good windows.
    float noise() const { return d_noise; }
    //! Rescales the state for samples whose signal amplitude is one from now on.
    void normalise()
    {
        d_noise /= d_amplitude * d_amplitude;
        d_amplitude = 1;
    }

    bool over() const { return d_bad_symbols >= loss_symbols; }

    //! Appends the rest of the burst, with a margin beyond its end unless silence follows.
    void close(std::vector<float>& out);

private:
    //! The largest ratios from one window to the next: of the amplitude (12 dB, faster than a range
    //! link fades), and of the noise power.
    static constexpr float level_jump = 4, noise_jump = 6;

    void release(std::size_t symbols, std::vector<float>& out);

    std::size_t d_bits = 1;
    float d_amplitude = 0, d_noise = 0;
    std::vector<float> d_llrs, d_powers; //!< The LLRs and powers of the symbols held back.
    std::size_t d_sure = 0;              //!< How many held symbols surely belong to the burst.
    float d_sum = 0;                     //!< The CUSUM over the remaining held symbols.
    std::size_t d_bad_symbols = 0;
};

} // namespace gr::aerocpm
