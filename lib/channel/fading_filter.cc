// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/fading_filter.h"

#include "dsp/filter_ops.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

constexpr double light_m_s = 299792458;
//! The share of the sample rate over which a unit_power channel is normalised.
constexpr double occupied_band = 0.8;
constexpr std::size_t length = 2 * fading_filter::half_length;
constexpr std::size_t phases = 1024;

//! Kaiser-windowed sinc interpolators. Row p interpolates at p / phases after tap half_length - 1.
const std::vector<std::array<float, length>>& interpolators()
{
    static const auto table = [] {
        constexpr double beta = 6.5;
        std::vector<std::array<float, length>> rows(phases + 1);
        for (std::size_t p = 0; p <= phases; ++p)
            for (std::size_t k = 0; k < length; ++k) {
                const double t = static_cast<double>(k) - (fading_filter::half_length - 1) -
                                 static_cast<double>(p) / phases;
                rows[p][k] = static_cast<float>(kaiser_sinc(t, fading_filter::half_length, beta));
            }
        return rows;
    }();
    return table;
}

std::int64_t floor_of(double x) { return static_cast<std::int64_t>(std::floor(x)); }

} // namespace

fading_filter::fading_filter(const channel_spec& spec)
    : d_ratio(1 + 1e-6 * in_range("clock_ppm", spec.clock_ppm, -1000, 1000))
{
    const double rate = in_range("sample_rate", spec.sample_rate, 1e3, 1e9);
    splitmix64 random(spec.seed, 0);
    d_channel = draw_multipath(spec.model, scatter_gains::equal, random);
    place_notch(spec, d_channel);
    const double doppler =
        in_range("carrier_hz", spec.carrier_hz, 0, 1e11) * d_channel.speed_m_s / light_m_s / rate;
    const double offset = in_range("cfo_hz", spec.cfo_hz, -rate / 2, rate / 2) / rate;

    std::vector<path> sorted = d_channel.paths;
    std::stable_sort(sorted.begin(), sorted.end(), [](const path& a, const path& b) {
        return a.delay_s < b.delay_s;
    });
    double fastest = 0;
    for (const path& each : sorted) {
        const double shift = offset + each.doppler * doppler + each.shift_hz / rate;
        // A unit_power channel has one cluster, as its power depends on all relative phases.
        if (d_delays.empty() ||
            (each.delay_s * rate - d_delays.back() > length && !d_channel.unit_power))
            d_clusters.push_back(
                { d_delays.size(), d_delays.size(), shift, std::vector<cfloat>(chunk) });
        ++d_clusters.back().end;
        d_delays.push_back(each.delay_s * rate);
        d_shifts.push_back(shift - d_clusters.back().shift);
        d_initial.push_back(each.gain);
        fastest = std::max(fastest, std::abs(d_shifts.back()));
        for (const path& other : sorted)
            d_overlap.push_back(
                static_cast<float>(sinc((each.delay_s - other.delay_s) * rate * occupied_band)));
    }
    d_gains = d_initial;

    // Between updates a path turns by 0.04 rad at most, and slips by 0.003 sample.
    while (d_hold > 1 && static_cast<double>(d_hold) *
                                 std::max(2 * pi * fastest / 0.04, std::abs(d_ratio - 1) / 0.003) >
                             1)
        d_hold /= 2;
}

std::pair<std::int64_t, std::int64_t> fading_filter::inputs_of(std::int64_t first) const
{
    return { floor_of(input_time(static_cast<double>(first)) - longest_delay()) - half_length - 1,
             floor_of(input_time(static_cast<double>(first + chunk))) + half_length + 2 };
}

void fading_filter::update_gains(double time)
{
    for (std::size_t p = 0; p < d_gains.size(); ++p)
        d_gains[p] = d_initial[p] * phasor(d_shifts[p] * time);
    if (!d_channel.unit_power)
        return;
    float power = 1e-12F;
    const float* overlap = d_overlap.data();
    for (const cfloat a : d_gains)
        for (const cfloat b : d_gains)
            power += *overlap++ * (a.real() * b.real() + a.imag() * b.imag());
    scale(d_gains, 1 / std::sqrt(std::abs(power)), d_gains.data());
}

//! `time` is the position of out[0] in `input`, in samples, before any delay.
void fading_filter::add_cluster(const cluster& paths,
                                double time,
                                const cfloat* input,
                                span<cfloat> out)
{
    const std::int64_t earliest = floor_of(time - d_delays[paths.end - 1]);
    const std::size_t count = floor_of(time - d_delays[paths.begin]) - earliest + length;
    d_real.assign(count, 0);
    d_imaginary.assign(count, 0);
    bool complex = false;
    for (std::size_t p = paths.begin; p < paths.end; ++p) {
        const double position = time - d_delays[p];
        const std::int64_t whole = floor_of(position);
        const auto& taps = interpolators()
            [(static_cast<std::size_t>((position - static_cast<double>(whole)) * 2 * phases) + 1) /
             2];
        const cfloat gain = d_gains[p];
        float* const real = &d_real[whole - earliest];
        float* const imaginary = &d_imaginary[whole - earliest];
        for (std::size_t k = 0; k < length; ++k)
            real[k] += gain.real() * taps[k];
        for (std::size_t k = 0; k < length; ++k)
            imaginary[k] += gain.imag() * taps[k];
        complex = complex || gain.imag() != 0;
    }
    const cfloat* const first = input + earliest - (half_length - 1);
    add_filtered(first, d_real, 1, out);
    if (complex)
        add_filtered(first, d_imaginary, { 0, 1 }, out);
}

void fading_filter::filter(std::int64_t first, const cfloat* input, cfloat* out)
{
    const auto origin = static_cast<double>(inputs_of(first).first);
    const auto hold = static_cast<std::size_t>(d_hold);
    for (cluster& paths : d_clusters)
        std::fill(paths.output.begin(), paths.output.end(), cfloat());
    for (std::int64_t n = 0; n < chunk; n += d_hold) {
        const double half = static_cast<double>(d_hold - 1) / 2;
        const double middle = static_cast<double>(first + n) + half;
        update_gains(middle);
        for (cluster& paths : d_clusters)
            add_cluster(
                paths, input_time(middle) - half - origin, input, { &paths.output[n], hold });
    }
    std::fill_n(out, chunk, cfloat());
    for (cluster& paths : d_clusters) {
        mix(paths.output,
            0,
            phasor(paths.shift * static_cast<double>(first)),
            paths.shift,
            paths.output.data());
        blend(paths.output, 1, out, 1, out);
    }
}

} // namespace gr::aerocpm
