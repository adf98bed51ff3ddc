// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/impairments.h"

#include "channel/noise.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {

double ratio_of(const char* name, double db, double off)
{
    return std::pow(10, (db == off ? db : in_range(name, db, -100, 200)) / 10);
}

double signal_power(const channel_spec& spec)
{
    return in_range("signal_power", spec.signal_power, 1e-20, 1e18);
}

dips::dips(const channel_spec& spec)
    : d_gain(static_cast<float>(std::pow(10, -in_range("dip_db", spec.dip_db, 0, 200) / 20))),
      d_rate(in_range("dip_hz", spec.dip_hz, 1e-3, spec.sample_rate / 2) / spec.sample_rate),
      d_share(in_range("dip_share", spec.dip_share, 0, 1)),
      d_phase(splitmix64(spec.seed, UINT64_MAX - 1).uniform())
{
}

void dips::attenuate(span<cfloat> signal, std::int64_t first) const
{
    for (std::size_t i = 0; d_gain < 1 && i < signal.size(); ++i) {
        const double cycles =
            d_phase + d_rate * (static_cast<double>(first) + static_cast<double>(i));
        signal[i] *= cycles - std::floor(cycles) < d_share ? d_gain : 1;
    }
}

front_end::front_end(const channel_spec& spec, double interference_power)
    : d_noise_power(signal_power(spec) / ratio_of("snr_db", spec.snr_db, channel_spec::off)),
      // A Lorentzian line of this width comes from a phase variance of 2 pi linewidth t.
      d_phase_step(std::sqrt(in_range("linewidth_hz", spec.linewidth_hz, 0, spec.sample_rate / 10) /
                             (2 * pi * spec.sample_rate))),
      d_dc(phasor(0.125) *
           static_cast<float>(
               std::sqrt(spec.signal_power * ratio_of("dc_db", spec.dc_db, -channel_spec::off))))
{
    const double gain = std::pow(10, in_range("iq_gain_db", spec.iq_gain_db, -20, 20) / 20);
    const double skew = in_range("iq_phase_deg", spec.iq_phase_deg, -45, 45) * pi / 180;
    d_q_from_q = static_cast<float>(gain * std::cos(skew));
    d_q_from_i = static_cast<float>(-gain * std::sin(skew));
    if (spec.adc_bits != 0) {
        const double levels = std::ldexp(1, in_range("adc_bits", spec.adc_bits, 2, 16) - 1);
        const double rms = std::sqrt(
            (spec.signal_power + interference_power + d_noise_power + std::norm(d_dc)) / 2);
        d_step = static_cast<float>(4 * rms / levels);
        d_top_level = static_cast<float>(levels - 0.5);
    }
}

double front_end::impair(span<cfloat> signal, double phase, splitmix64& random) const
{
    if (d_phase_step > 0)
        for (cfloat& x : signal) {
            phase += d_phase_step * std::sqrt(2.0) * gaussian(random).real();
            x *= phasor(phase);
        }
    if (d_noise_power > 0)
        add_noise(signal, d_noise_power, random);
    for (cfloat& x : signal)
        x = cfloat(x.real(), d_q_from_q * x.imag() + d_q_from_i * x.real()) + d_dc;
    if (d_step > 0) {
        const auto level = [&](float x) {
            return d_step * std::clamp(std::floor(x / d_step) + 0.5F, -d_top_level, d_top_level);
        };
        for (cfloat& x : signal)
            x = { level(x.real()), level(x.imag()) };
    }
    return phase;
}

} // namespace gr::aerocpm
