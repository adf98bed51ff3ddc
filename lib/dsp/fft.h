// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/vector_fft.h"

#include <volk/volk_alloc.hh>

#include <memory>

struct fftwf_plan_s;

namespace gr::aerocpm {

//! Storage aligned for FFTW and VOLK.
using samples = volk::vector<cfloat>;

using fft_plan = std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan_s*)>;

/*! An unnormalised DFT from in() to out(). Executing it overwrites in().
 *
 * gr::fft times its plans, which takes a second for a receiver's sizes and rounds
 * differently from run to run. These plans are instant and repeatable: vector_fft's where it
 * takes the size, and otherwise FFTW's estimated ones.
 */
class fft
{
public:
    enum direction { forward, inverse };

    //! A transmitter keeps to FFTW, so that its samples stay as released to the last bit.
    enum engine { fastest, fftw };

    fft(std::size_t size, direction way, engine kind = fastest);

    std::size_t size() const { return d_in.size(); }
    span<cfloat> in() { return d_in; }
    span<cfloat> out() { return d_out; }
    span<cfloat> execute();
    //! `out` must be aligned as `samples` are.
    void execute_into(cfloat* out) { execute_on(d_in.data(), out); }
    //! So must both of these, and they must not overlap.
    void execute_on(cfloat* in, cfloat* out);

    /*! From samples anywhere, which go on with zeros and stay as they are, unless they are in().
     *
     * \param out       gets the first outputs, but for its last `trailing`, which get the last ones
     * \param mixing    is applied first, if given
     */
    void transform(span<const cfloat> in,
                   span<cfloat> out,
                   std::size_t trailing = 0,
                   const mixer* mixing = nullptr);

private:
    samples d_in, d_out;
    std::shared_ptr<const vector_fft> d_vector;
    fft_plan d_plan;
};

/*! The same between real samples, a multiple of four, and the bins from DC to half their rate.
 *
 * It takes the samples in pairs through a complex DFT. That is nearly twice as fast as FFTW's real
 * transforms of the small sizes, which are not vectorised. Both directions overwrite their input.
 */
class real_fft
{
public:
    explicit real_fft(std::size_t size);

    span<float> signal()
    {
        return { reinterpret_cast<float*>(d_pairs.data()), 2 * d_pairs.size() };
    }
    span<cfloat> bins() { return d_bins; }
    void forward();
    void inverse();

private:
    samples d_pairs, d_halved, d_bins;
    samples d_forward_twiddles, d_inverse_twiddles;
    fft_plan d_forward, d_inverse;
};

//! Multiplies a spectrum in FFT order by `gain`, and delays its signal by `delay` items.
void delay_spectrum(span<const cfloat> spectrum, double delay, cfloat gain, cfloat* out);

} // namespace gr::aerocpm
