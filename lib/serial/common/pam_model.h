// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"
#include "serial/common/waveform.h"

#include <array>

namespace gr::aerocpm {

//! For each bit, the outputs of the filters that are matched to the two pulses, turned by j^-n.
struct matched_outputs {
    static constexpr std::size_t padding = 16;
    //! The real and imaginary parts of y0, then of y1, each with so many zeros at both ends.
    std::array<volk::vector<float>, 4> parts;

    void resize(std::size_t bits)
    {
        for (auto& each : parts)
            each.resize(bits + 2 * padding);
    }
    std::size_t bits() const { return parts[0].size() - 2 * padding; }
    float* part(std::size_t index) { return &parts[index][padding]; }
    const float* part(std::size_t index) const { return &parts[index][padding]; }
    cfloat principal(std::size_t bit) const { return { part(0)[bit], part(1)[bit] }; }
};

/*! A binary CPM with h = 1/2 as the two largest terms of its Laurent decomposition:
 *
 *     s(t) = sum over n of j^n [e(n) c0(t - n - 1) + e(n - 1) e(n) e(n + 1) c1(t - n - 1)]
 *
 * The pseudo-symbols e(n) are +-1. For SOQPSK-TG they are the precoder's input bits, up to a fixed
 * pattern. The envelope is constant, so the log-likelihood is linear in e(n) and in those products.
 *
 * Windows have two samples a bit, and `guard` bits more at each end. Sizes are whole blocks.
 * Arrays of soft symbols have `padding` zeros at both ends, and are passed by their first symbol.
 */
class pam_model
{
public:
    static constexpr std::size_t guard = 4, padding = matched_outputs::padding, block = 64,
                                 taps = 12;

    explicit pam_model(const waveform& shape);

    static constexpr std::size_t window_samples(std::size_t bits) { return 2 * (bits + 2 * guard); }

    void match(const cfloat* window,
               std::size_t bits,
               matched_outputs& out,
               matched_outputs& scratch) const;
    //! Two samples for each of so many bits, from the means of their pseudo-symbols. The carrier's
    //! phase depends on `first`.
    void modulate(const float* means,
                  std::size_t first,
                  std::size_t bits,
                  std::vector<cfloat>& out) const;

    // For a signal of amplitude one, without noise.
    float principal_energy = 0, modelled_energy = 0; //!< of c0, and of both pulses
    /*! The two next largest pulses would add these to the log-likelihood, in the unit of y0, times
     * e(n - 2) e(n - 1) e(n) e(n + 1) and e(n - 1) e(n + 1). Without a code they are worth 0.2 dB.
     */
    float quadruple_bias = 0, pair_bias = 0;
    float power = 0;  //!< the mean of |y0|^2
    float square = 0; //!< the mean of y0^2
    float timing_slope =
        0; //!< of the mean of Im y0(n) [e(n - 1) + e(n + 1)], for each bit of delay

    //! The sums of |y0|^2 and of y0^2 over each block.
    static void moments(const matched_outputs& y, span<float> powers, cfloat* squares);
    //! Over each block: the signal's correlation with its model, and the timing detector's sum.
    static void
    correlate(const matched_outputs& y, const float* means, span<cfloat> gains, cfloat* timings);
    //! Adds y to the sum, or starts it, with a weight for each block.
    static void
    combine(const matched_outputs& y, span<const cfloat> weights, bool first, matched_outputs& sum);

    //! means = tanh(x)
    static void soften(span<const float> x, float* means);
    //! The same from the layered decoder's posteriors, or just their signs, times `signs`.
    static void
    soften(span<const std::int8_t> posteriors, const float* signs, bool hard, float* means);
    /*! One mean-field pass: each bit's LLR, given its neighbours' means, times -signs.
     *
     * The real parts of y must be scaled to half LLRs. With the code, this loses no more than a
     * trellis detector does.
     */
    static void
    detect(const matched_outputs& y, const float* means, const float* signs, float* llrs);

private:
    std::array<float, 2 * taps> d_pulses{}; //!< c0, then c1
};

} // namespace gr::aerocpm
