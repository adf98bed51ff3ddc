// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/amplifier.h"

#include "channel/impairments.h"
#include "dsp/filter_ops.h"
#include "util/check.h"

#include <algorithm>
#include <cstring>

namespace gr::aerocpm {
namespace {

//! A float's top bits index the table of gains: 128 steps an octave, over all positive floats.
constexpr unsigned fraction_bits = 16;
constexpr std::uint32_t table_steps = 0x7F800000 >> fraction_bits;

//! Returns (1 + drive^p)^(-1 / 2p) without overflow. `drive` is the power over saturation.
double rapp_gain(double drive, double smoothness)
{
    const double knee = std::pow(std::min(drive, 1 / drive), smoothness);
    return std::pow(1 + knee, -0.5 / smoothness) / std::sqrt(std::max(drive, 1.0));
}

} // namespace

rapp_curve::rapp_curve(const channel_spec& spec)
{
    const double power = signal_power(spec);
    const double saturation = power * ratio_of("backoff_db", spec.backoff_db, channel_spec::off);
    const double smoothness = in_range("rapp_smoothness", spec.rapp_smoothness, 0.5, 100);
    if (!std::isfinite(saturation))
        return;
    const double make_up = 1 / rapp_gain(power / saturation, smoothness);
    for (std::uint32_t step = 0; step <= table_steps; ++step) {
        const std::uint32_t bits = step << fraction_bits;
        float level = 0;
        std::memcpy(&level, &bits, sizeof level);
        d_gains.push_back(static_cast<float>(make_up * rapp_gain(level / saturation, smoothness)));
    }
}

void rapp_curve::apply(span<cfloat> signal) const
{
    for (cfloat& x : signal) {
        const float power = std::norm(x);
        std::uint32_t bits = 0;
        std::memcpy(&bits, &power, sizeof bits);
        const float* const gain = &d_gains[std::min(bits >> fraction_bits, table_steps - 1)];
        const float between =
            static_cast<float>(bits % (1U << fraction_bits)) / (1U << fraction_bits);
        x *= gain[0] + between * (gain[1] - gain[0]);
    }
}

amplifier::amplifier(const channel_spec& spec, bool keeps_regrowth)
    : d_curve(spec),
      d_keeps_regrowth(keeps_regrowth),
      d_input(2 * reach)
{
    // The filters are flat to 0.45 of the sample rate, and 80 dB down from 0.55.
    constexpr double beta = 7.8;
    for (std::size_t p = 0; p < oversampling; ++p)
        for (std::size_t k = 0; k <= 2 * reach; ++k) {
            const double t = static_cast<double>(k) - reach - static_cast<double>(p) / oversampling;
            d_taps[p].push_back(static_cast<float>(kaiser_sinc(t, reach + 1, beta)));
        }
}

void amplifier::push(span<const cfloat> input, std::vector<cfloat>& out)
{
    if (d_curve.linear() && !d_keeps_regrowth) {
        out.insert(out.end(), input.begin(), input.end());
        return;
    }
    d_input.insert(d_input.end(), input.begin(), input.end());
    const std::size_t ready = d_input.size() - std::min(d_input.size(), 4 * reach);
    for (std::size_t done = 0; done < ready; done += chunk)
        run_chunk(done, std::min(chunk, ready - done), out);
    d_input.erase(d_input.begin(), d_input.begin() + static_cast<std::ptrdiff_t>(ready));
}

void amplifier::finish(std::vector<cfloat>& out)
{
    if (d_input.size() > 2 * reach)
        push(std::vector<cfloat>(2 * reach), out);
}

// The filters run on whole groups, so that each sample is rounded alike wherever a chunk ends.
void amplifier::run_chunk(std::size_t first, std::size_t count, std::vector<cfloat>& out)
{
    const std::size_t outputs = ceil_div(count, filter_group) * filter_group;
    const std::size_t driven = ceil_div(outputs + 2 * reach, filter_group) * filter_group;
    d_padded.assign(driven + 2 * reach, 0);
    std::copy_n(&d_input[first], count + 4 * reach, d_padded.begin());
    for (std::size_t p = 0; p < oversampling; ++p) {
        d_phases[p].assign(driven, 0);
        add_filtered(d_padded.data(), d_taps[p], 1, d_phases[p]);
        if (!d_curve.linear())
            d_curve.apply(d_phases[p]);
    }
    if (d_keeps_regrowth) {
        for (std::size_t n = 0; n < count; ++n)
            for (const std::vector<cfloat>& phase : d_phases)
                out.push_back(phase[reach + n]);
        return;
    }
    d_padded.assign(outputs, 0);
    for (std::size_t p = 0; p < oversampling; ++p) {
        const std::vector<float> mirrored(d_taps[p].rbegin(), d_taps[p].rend());
        add_filtered(d_phases[p].data(), mirrored, 1.0F / oversampling, d_padded);
    }
    out.insert(out.end(), d_padded.begin(), d_padded.begin() + static_cast<std::ptrdiff_t>(count));
}

} // namespace gr::aerocpm
