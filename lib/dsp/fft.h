// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <volk/volk_alloc.hh>

#include <memory>
#include <optional>
#include <vector>

struct fftwf_plan_s;

namespace gr::aerocpm {

//! Storage aligned for FFTW and VOLK.
using samples = volk::vector<cfloat>;

struct vector_fft;

//! A frequency shift of a transform's input: x[n] becomes (x[n] - dc) start exp(j 2 pi n step).
struct mixer {
    cfloat dc, start;
    double step;               //!< The phase step in turns per sample.
    bool in_fft_order = false; //!< If true, n restarts at -size / 2 halfway, and dc must be zero.
};

/*! An unnormalised DFT from in() to out(). Executing the transform overwrites in().
 *
 * The size alone chooses the kernel: vector_fft if it supports the size, and otherwise an
 * estimated FFTW plan. gr::fft is not used because it times its plans, which takes a second for a
 * receiver's sizes and rounds differently from run to run.
 */
class fft
{
public:
    enum direction { forward, inverse };

    fft(std::size_t size, direction way);

    std::size_t size() const { return d_in.size(); }
    span<cfloat> in() { return d_in; }
    span<cfloat> out() { return d_out; }
    span<cfloat> execute();
    //! Transforms in() into `out`, which must be aligned as `samples` are.
    void execute_into(cfloat* out) { execute_on(d_in.data(), out); }
    //! Transforms between two separate buffers, both aligned as `samples` are. May overwrite `in`.
    void execute_on(cfloat* in, cfloat* out);

    /*! Transforms `in`, padded with zeros to size(). No buffer needs alignment, and `in` is
     * preserved unless it is in().
     *
     * \param out     receives the first out.size() - `trailing` bins, followed by the last
     *                `trailing` bins
     * \param mixing  is applied to the input first, unless null
     */
    void transform(span<const cfloat> in,
                   span<cfloat> out,
                   std::size_t trailing = 0,
                   const mixer* mixing = nullptr);

private:
    samples d_in, d_out;
    std::shared_ptr<const vector_fft> d_vector;
    std::shared_ptr<fftwf_plan_s> d_plan;
};

/*! An unnormalised DFT between real samples and the bins from DC to half the sample rate.
 *
 * The size is a multiple of four. Pairs of samples go through a complex DFT of half the size,
 * which is nearly twice as fast as FFTW's unvectorised real transforms of small sizes. Both
 * directions overwrite their input.
 */
class real_fft
{
public:
    explicit real_fft(std::size_t size);

    span<float> signal() { return { iq_values(d_forward.in().data()), 2 * d_forward.size() }; }
    span<cfloat> bins() { return d_bins; }
    void forward();
    void inverse();

private:
    fft d_forward, d_inverse; //!< The signal lies in d_forward's input.
    samples d_halved, d_bins, d_forward_twiddles, d_inverse_twiddles;
};

//! Multiplies a spectrum in FFT order by `gain`, and delays its signal by `delay` samples.
void delay_spectrum(span<const cfloat> spectrum, double delay, cfloat gain, cfloat* out);

} // namespace gr::aerocpm
