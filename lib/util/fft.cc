// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/fft.h"

#include "util/vector_ops.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

namespace gr::aerocpm {
namespace {

// FFTW's planner is not thread-safe, and other blocks in the process use it too.
void destroy_plan(fftwf_plan plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

fft::fft(std::size_t size, direction way) : d_in(size), d_out(size), d_plan(nullptr, destroy_plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    d_plan.reset(fftwf_plan_dft_1d(static_cast<int>(size),
                                   reinterpret_cast<fftwf_complex*>(d_in.data()),
                                   reinterpret_cast<fftwf_complex*>(d_out.data()),
                                   way == forward ? FFTW_FORWARD : FFTW_BACKWARD,
                                   FFTW_ESTIMATE | FFTW_DESTROY_INPUT));
}

span<cfloat> fft::execute()
{
    fftwf_execute(d_plan.get());
    return d_out;
}

void fft::execute_into(cfloat* out)
{
    fftwf_execute_dft(d_plan.get(),
                      reinterpret_cast<fftwf_complex*>(d_in.data()),
                      reinterpret_cast<fftwf_complex*>(out));
}

real_fft::real_fft(std::size_t size)
    : d_signal(size),
      d_bins(size / 2 + 1),
      d_forward(nullptr, destroy_plan),
      d_inverse(nullptr, destroy_plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    auto* const bins = reinterpret_cast<fftwf_complex*>(d_bins.data());
    constexpr unsigned flags = FFTW_ESTIMATE | FFTW_DESTROY_INPUT;
    d_forward.reset(fftwf_plan_dft_r2c_1d(static_cast<int>(size), d_signal.data(), bins, flags));
    d_inverse.reset(fftwf_plan_dft_c2r_1d(static_cast<int>(size), bins, d_signal.data(), flags));
}

void real_fft::forward() { fftwf_execute(d_forward.get()); }

void real_fft::inverse() { fftwf_execute(d_inverse.get()); }

void delay_spectrum(span<const cfloat> spectrum, double delay, cfloat gain, cfloat* out)
{
    const std::size_t negative = spectrum.size() / 2;
    const std::size_t positive = spectrum.size() - negative;
    const double slope = -delay / static_cast<double>(spectrum.size());
    const cfloat lowest = gain * phasor(-slope * static_cast<double>(negative));
    mix(spectrum.first(positive), 0, gain, slope, out);
    mix(spectrum.subspan(positive), 0, lowest, slope, out + positive);
}

} // namespace gr::aerocpm
