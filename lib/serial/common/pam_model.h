// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <volk/volk_alloc.hh>

#include <array>

namespace gr::aerocpm {

//! For each bit n, the outputs y0 and y1 of the two pulses' matched filters, rotated by j^-n.
struct matched_outputs {
    static constexpr std::size_t padding = 16;
    //! Re y0, Im y0, Re y1 and Im y1, each with `padding` zeros at both ends.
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

/*! A binary CPM with h = 1/2 as the two largest terms of its PAM decomposition:
 *
 *     s(t) = sum over n of j^n [e(n) c0(t - n - 1) + e(n - 1) e(n) e(n + 1) c1(t - n - 1)]
 *
 * See Laurent 1986, "Exact and approximate construction of digital phase modulations", and for
 * SOQPSK Perrins and Rice 2007, "Reduced-complexity approach to iterative detection of coded
 * SOQPSK".
 *
 * The pseudo-symbols e(n) are +-1. For SOQPSK-TG they are the precoder's input bits, up to a fixed
 * pattern. The envelope is constant, so the log-likelihood is linear in e(n) and in the products.
 *
 * Windows have two samples per bit, and `guard` extra bits at each end. Sizes are whole blocks.
 * Arrays of soft symbols have `padding` zeros at both ends, and are passed by their first symbol.
 */
class pam_model
{
public:
    static constexpr std::size_t guard = 4, padding = matched_outputs::padding, block = 64,
                                 taps = 12;

    explicit pam_model(const waveform& shape);

    static constexpr std::size_t window_samples(std::size_t bits) { return 2 * (bits + 2 * guard); }

    void match(const cfloat* window, std::size_t bits, matched_outputs& out) const;
    //! Makes two samples for each of `bits` bits, from the pseudo-symbols' means from `first` on.
    //! The carrier's phase depends on `first`.
    void modulate(const float* means,
                  std::size_t first,
                  std::size_t bits,
                  std::vector<cfloat>& out) const;

    // These constants hold for a noiseless signal of amplitude one.
    float principal_energy = 0, modelled_energy = 0; //!< The energy of c0, and of c0 and c1.
    /*! The next two pulses add these biases to the log-likelihood, in the unit of y0, times
     * e(n - 2) e(n - 1) e(n) e(n + 1) and e(n - 1) e(n + 1). Without a code they gain 0.2 dB.
     */
    float quadruple_bias = 0, pair_bias = 0;
    float power = 0;  //!< The mean of |y0|^2.
    float square = 0; //!< The mean of y0^2.
    //! The change in the mean of Im y0(n) [e(n - 1) + e(n + 1)] per bit of delay.
    float timing_slope = 0;

    //! The sums of |y0|^2 and of y0^2 over each block.
    static void moments(const matched_outputs& y, span<float> powers, cfloat* squares);
    //! Sums over each block the signal's correlation with the model, and the timing error detector.
    static void
    correlate(const matched_outputs& y, const float* means, span<cfloat> gains, cfloat* timings);
    //! Adds y to `sum` with a weight for each block. With `first`, overwrites `sum` instead.
    static void
    combine(const matched_outputs& y, span<const cfloat> weights, bool first, matched_outputs& sum);

    //! Turns half LLRs into soft symbols: means = tanh(x).
    static void soften(span<const float> x, float* means);
    //! Turns the layered decoder's posteriors into soft symbols (+-1 if `hard`), times `signs`.
    static void
    soften(span<const std::int8_t> posteriors, const float* signs, bool hard, float* means);
    /*! One mean-field pass: each bit's LLR, given its neighbours' means, times -signs.
     *
     * The real parts of y must be scaled to half LLRs. Ahead of the LDPC decoder, this pass
     * performs as well as a trellis detector.
     */
    static void
    detect(const matched_outputs& y, const float* means, const float* signs, float* llrs);

private:
    std::array<float, 2 * taps> d_pulses{}; //!< The taps of c0, then those of c1, made symmetric.
};

} // namespace gr::aerocpm
