// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/line_finder.h"

#include "dsp/peak.h"
#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

//! The detection thresholds for the two lines' summed power over the noise, for short and long
//! frames. At the rate-1/2 code's threshold the lines reach 35 and 140.
constexpr float least_short_lines = 16, least_long_lines = 24;
//! A relative clock error may reach `widest_clock`, but beyond `usual_clock` the lines must be
//! stronger by the penalty.
constexpr double usual_clock = 3e-4, widest_clock = 0.022;
constexpr float unusual_clock_penalty = 5;

//! Squared noise is not white, so each eighth of the spectrum is divided by its mean without peaks.
void flatten(std::vector<float>& spectrum)
{
    const std::size_t size = spectrum.size() / 8;
    for (float* zone = spectrum.data(); zone != spectrum.data() + 8 * size; zone += size) {
        float total = 1e-9F;
#pragma omp simd reduction(+ : total)
        for (std::size_t k = 0; k < size; ++k)
            total += std::min(zone[k], 8.0F);
        for (std::size_t k = 0; k < size; ++k)
            zone[k] *= static_cast<float>(size) / total;
    }
}

} // namespace

line_finder::line_finder(const pam_model& model, std::size_t frame_bits)
    : d_model(model),
      d_bits(frame_bits),
      d_forward(transform_size(static_cast<double>(frame_bits) * 7 / 8), fft::forward)
{
}

const std::array<matched_outputs, 2>&
line_finder::match(const window_source& source, const placement& where, std::size_t bits)
{
    d_window.resize(pam_model::window_samples(bits));
    source.read(where, d_window);
    for (std::size_t late = 0; late < 2; ++late)
        d_model.match(&d_window[late], bits, d_outputs[late]);
    return d_outputs;
}

std::optional<placement> line_finder::find(const window_source& source, placement where)
{
    match(source, where, d_bits);
    const float level = static_cast<float>(d_window.size()) / (energy(d_window) + 1e-25F);
    for (auto& line : d_lines)
        line.resize(d_bits / 2);
    for (std::size_t n = 0; n < d_bits / 2; ++n) {
        const auto squares = [&](const matched_outputs& y) {
            return (y.principal(2 * n) * y.principal(2 * n) +
                    y.principal(2 * n + 1) * y.principal(2 * n + 1)) *
                   level;
        };
        const cfloat early = squares(d_outputs[0]);
        const cfloat late = squares(d_outputs[1]) * cfloat(0, 1);
        d_lines[0][n] = early - late;
        d_lines[1][n] = early + late;
    }

    const std::size_t size = d_forward.size();
    std::array<std::size_t, 2> tops{};
    for (std::size_t side = 0; side < 2; ++side) {
        std::fill(std::copy(d_lines[side].begin(), d_lines[side].end(), d_forward.in().begin()),
                  d_forward.in().end(),
                  0);
        const float noise = energy(d_lines[side]) + 1e-30F;
        std::vector<float>& strength = d_strengths[side];
        strength.resize(size);
        const span<cfloat> bins = d_forward.execute();
        std::transform(bins.begin(), bins.end(), strength.begin(), [noise](cfloat x) {
            return std::norm(x) / noise;
        });
        flatten(strength);
        tops[side] = std::max_element(strength.begin(), strength.end()) - strength.begin();
    }

    // The stronger line is its spectrum's peak. A clock error e puts the lines 2 e size bins apart.
    const auto strength = [&](std::size_t side, std::ptrdiff_t bin) {
        return d_strengths[side][static_cast<std::size_t>(bin) & (size - 1)];
    };
    const auto bins_for = [size](double clock) {
        return std::lround(2 * clock * static_cast<double>(size)) + 1;
    };
    float best = d_bits > 4096 ? least_long_lines : least_short_lines;
    std::optional<std::array<std::ptrdiff_t, 2>> pair;
    for (std::size_t side = 0; side < 2; ++side)
        for (long apart = -bins_for(widest_clock); apart <= bins_for(widest_clock); ++apart) {
            const auto top = static_cast<std::ptrdiff_t>(tops[side]);
            const float both =
                strength(side, top) + strength(1 - side, top + apart) -
                (std::abs(apart) > bins_for(usual_clock) ? unusual_clock_penalty : 0);
            if (both > best) {
                best = both;
                pair = { top + (side == 0 ? 0 : apart), top + (side == 0 ? apart : 0) };
            }
        }
    if (!pair)
        return {};

    std::array<double, 2> turns{}; // Each line's frequency, in cycles per pair of bits.
    std::array<cfloat, 2> middles{};
    for (std::size_t side = 0; side < 2; ++side) {
        const std::ptrdiff_t k = (*pair)[side];
        const auto height = [&](std::ptrdiff_t bin) { return std::sqrt(strength(side, bin)); };
        turns[side] =
            (static_cast<double>(k) + parabola_peak(height(k - 1), height(k), height(k + 1))) /
            static_cast<double>(size);
        std::vector<cfloat>& line = d_lines[side];
        mix(line,
            0,
            phasor(turns[side] * static_cast<double>(line.size() - 1) / 2),
            -turns[side],
            line.data());
        middles[side] = sum(line);
    }
    where.frequency += std::remainder((turns[0] + turns[1]) / 2, 1) / 4;
    where.position += std::arg(middles[1] * std::conj(middles[0])) / (2 * pi) * where.step;
    where.step /= 1 + (turns[0] - turns[1]) / 2;
    return where;
}

} // namespace gr::aerocpm
