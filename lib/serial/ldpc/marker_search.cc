// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/marker_search.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

//! The line finder reaches 1/8 of the bit rate, and a notch can move the spectrum's centroid
//! further. So the search also tries this offset to each side, in cycles per bit.
constexpr double other_frequency = 0.15;

//! The thresholds on |correlation|^2 / energy for the 64-bit and the 256-bit marker. At the
//! rate-1/2 code's threshold, the 64-bit marker gives 22.
constexpr float least_short_marker = 13, least_long_marker = 26;
//! With echoes the best timing may lie half a bit from the lines', but it must win by this factor.
constexpr float other_timing_penalty = 1.2F;
constexpr std::size_t most_candidates = 3;

} // namespace

marker_search::marker_search(const waveform& shape,
                             const ldpc_frame_format& format,
                             const pam_model& model,
                             const sample_history& history,
                             std::size_t antenna,
                             const search_band& band)
    : d_shape(shape),
      d_format(format),
      d_history(history),
      d_antenna(antenna),
      d_bits(format.frame_bits()),
      d_band(band),
      d_scanner(shape, history, antenna, band),
      d_source(shape, history, antenna),
      d_lines(model, d_bits)
{
}

void marker_search::restart()
{
    d_scanner.restart();
    d_turn = 0;
}

//! If no band stands out, returns only the first guess and, in rotation, one of the others.
std::vector<double> marker_search::frequencies_to_try(double position)
{
    const double half = static_cast<double>(d_bits) / 2 * d_shape.symbol_samples;
    const span<const cfloat> frame =
        d_history.view_between(d_antenna, position - half, position + half);
    if (frame.empty())
        return {};
    d_source.dc = mean(frame);
    const auto bands = d_scanner.scan({ position - half, position + half }, d_source.dc, 0);
    if (bands.empty())
        return {};
    std::vector<double> guesses;
    const auto offer = [&](double frequency) {
        const auto is_near = [&](double other) {
            return std::abs(other - frequency) < other_frequency / 3;
        };
        if (d_band.contains(frequency) && std::none_of(guesses.begin(), guesses.end(), is_near))
            guesses.push_back(frequency);
    };
    for (const double frequency : { bands[0].frequency,
                                    d_band.centre,
                                    bands[0].frequency + other_frequency,
                                    bands[0].frequency - other_frequency })
        offer(frequency);
    for (const spectrum_scanner::band& band : bands)
        offer(band.frequency);
    if (bands[0].stands_out() || guesses.size() < 2)
        return guesses;
    return { guesses[0], guesses[1 + d_turn++ % (guesses.size() - 1)] };
}

std::vector<frame_state> marker_search::find_markers(placement where)
{
    // The search covers from one frame before the position to two blocks and a marker after it.
    const std::size_t starts = d_bits + 2 * pam_model::block;
    const std::size_t length = d_format.marker_bits();
    const double first = where.position - static_cast<double>(d_bits) * where.step;
    where.position = first + static_cast<double>(starts + length) / 2 * where.step;
    const auto& outputs = d_lines.match(d_source, where, starts + length);

    std::vector<std::pair<float, frame_state>> found;
    std::vector<cfloat> y(starts + length);
    std::vector<double> powers(y.size() + 1);
    std::vector<cfloat> matches;
    for (std::size_t late = 0; late < 2; ++late) {
        for (std::size_t n = 0; n < y.size(); ++n) {
            y[n] = outputs[late].principal(n);
            powers[n + 1] = powers[n] + std::norm(y[n]);
        }
        const double floor = 1e-6 * powers.back() + 1e-30;
        const float least = length > 64 ? least_long_marker : least_short_marker;
        for (const bool mirrored : { false, true }) {
            matches.assign(starts, 0);
            add_filtered(y.data(), { d_format.signs(mirrored).data(), length }, 1, matches);
            for (std::size_t n = 0; n < starts; ++n) {
                const double power = powers[n + length] - powers[n] + floor;
                if (std::norm(matches[n]) < least * power)
                    continue;
                where.position =
                    first +
                    (static_cast<double>(n) + static_cast<double>(d_bits + late) / 2) * where.step;
                found.push_back({ static_cast<float>(std::norm(matches[n]) / power) /
                                      (late == 1 ? other_timing_penalty : 1),
                                  { where, mirrored, 0, nullptr } });
            }
        }
    }

    std::stable_sort(
        found.begin(), found.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
    std::vector<frame_state> candidates;
    for (const auto& [strength, state] : found) {
        const auto is_near = [&, place = state.where.position](const frame_state& other) {
            return std::abs(other.where.position - place) < 4 * where.step;
        };
        if (candidates.size() < most_candidates && 2 * strength > found[0].first &&
            std::none_of(candidates.begin(), candidates.end(), is_near))
            candidates.push_back(state);
    }
    return candidates;
}

std::vector<frame_state> marker_search::search(double position)
{
    for (const double frequency : frequencies_to_try(position))
        if (const auto where =
                d_lines.find(d_source, { position, d_shape.symbol_samples, frequency }))
            if (auto found = find_markers(*where); !found.empty())
                return found;
    return {};
}

} // namespace gr::aerocpm
