// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fft.h"

#include "dsp/vector_fft.h"
#include "dsp/vector_ops.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <map>
#include <mutex>

namespace gr::aerocpm {
namespace {

// FFTW's planner is not thread-safe, and other blocks in the process use it too.
void destroy_plan(fftwf_plan plan)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

std::shared_ptr<fftwf_plan_s>
make_plan(std::size_t size, cfloat* in, cfloat* out, fft::direction way)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    return { fftwf_plan_dft_1d(static_cast<int>(size),
                               reinterpret_cast<fftwf_complex*>(in),
                               reinterpret_cast<fftwf_complex*>(out),
                               way == fft::forward ? FFTW_FORWARD : FFTW_BACKWARD,
                               FFTW_ESTIMATE | FFTW_DESTROY_INPUT),
             destroy_plan };
}

//! Transforms of one size share a plan, so its twiddles are computed once and stay in the cache.
std::shared_ptr<const vector_fft> vector_plan(std::size_t size, bool inverse)
{
    static std::mutex mutex;
    static std::map<std::pair<std::size_t, bool>, std::weak_ptr<const vector_fft>> in_use;
    const std::lock_guard lock(mutex);
    std::weak_ptr<const vector_fft>& known = in_use[{ size, inverse }];
    std::shared_ptr<const vector_fft> plan = known.lock();
    if (!plan)
        known = plan = vector_fft::make(size, inverse);
    return plan;
}

} // namespace

fft::fft(std::size_t size, direction way)
    : d_in(size),
      d_out(size),
      d_vector(vector_plan(size, way == inverse)),
      d_plan(d_vector ? nullptr : make_plan(size, d_in.data(), d_out.data(), way))
{
}

span<cfloat> fft::execute()
{
    execute_into(d_out.data());
    return d_out;
}

void fft::transform(span<const cfloat> in,
                    span<cfloat> out,
                    std::size_t trailing,
                    const mixer* mixing)
{
    const std::size_t leading = out.size() - trailing;
    if (d_vector && in.size() == size() && (leading | trailing) % vector_fft::row == 0)
        return d_vector->execute(in.data(), mixing, out.data(), leading, trailing);
    if (mixing == nullptr)
        scale(in, 1, d_in.data());
    else if (mixing->in_fft_order)
        delay_spectrum(in, -mixing->step * static_cast<double>(size()), mixing->start, d_in.data());
    else
        mix(in, mixing->dc, mixing->start, mixing->step, d_in.data());
    std::fill(d_in.data() + in.size(), d_in.data() + size(), cfloat());
    const span<const cfloat> all = execute();
    std::copy_n(all.end() - trailing, trailing, std::copy_n(all.begin(), leading, out.begin()));
}

void fft::execute_on(cfloat* in, cfloat* out)
{
    if (d_vector)
        return d_vector->execute(in, nullptr, out, size(), 0);
    fftwf_execute_dft(
        d_plan.get(), reinterpret_cast<fftwf_complex*>(in), reinterpret_cast<fftwf_complex*>(out));
}

real_fft::real_fft(std::size_t size)
    : d_forward(size / 2, fft::forward),
      d_inverse(size / 2, fft::inverse),
      d_halved(size / 2 + 1),
      d_bins(size / 2 + 1)
{
    for (std::size_t k = 0; k < size / 4; ++k) {
        d_inverse_twiddles.push_back(
            phasor(0.25 + static_cast<double>(k) / static_cast<double>(size)));
        d_forward_twiddles.push_back(std::conj(d_inverse_twiddles.back()));
    }
}

void real_fft::forward()
{
    d_forward.execute_into(d_halved.data());
    d_halved.back() = d_halved.front();
    combine_mirrored(d_halved.data(), d_forward_twiddles, 0.5F, d_bins.data());
}

void real_fft::inverse()
{
    d_bins.front().imag(0);
    d_bins.back().imag(0);
    combine_mirrored(d_bins.data(), d_inverse_twiddles, 1, d_halved.data());
    d_inverse.execute_on(d_halved.data(), d_forward.in().data());
}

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
