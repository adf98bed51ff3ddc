// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/gain_tracker.h"

#include "dsp/peak.h"
#include "dsp/vector_ops.h"

#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr auto block = static_cast<float>(pam_model::block);

//! Each smoother is just long enough to reach its SNR: `line_snr` for the squared signal's line (a
//! phase error of 3 degrees rms), and `correlation_snr` for the correlation with the decisions.
constexpr float line_snr = 45, correlation_snr = 300;

//! This factor corrects the line's measured strength, whose reference is Gaussian noise: the
//! squares of noise spread more than a signal's do.
constexpr float measured_share = 0.7F;
//! Below this line strength, the marker's phase is used for the whole frame.
constexpr float faint_line = 6;

//! The line has moved if a peak elsewhere is stronger by this many times the noise.
constexpr float clearly_stronger = 9;

//! Smooths with a two-sided exponential window, which averages about `blocks` values.
void smooth(std::vector<cfloat>& x, float blocks)
{
    const float kept = std::exp(-4 / std::max(blocks, 2.0F));
    std::vector<std::pair<cfloat, float>> earlier(x.size());
    for (std::size_t b = 1; b < x.size(); ++b)
        earlier[b] = { kept * (earlier[b - 1].first + x[b - 1]),
                       kept * (earlier[b - 1].second + 1) };
    cfloat sum = 0;
    float weight = 0;
    for (std::size_t b = x.size(); b-- > 0;) {
        sum = kept * sum + x[b];
        weight = kept * weight + 1;
        x[b] = (sum + earlier[b].first) / (weight + earlier[b].second);
    }
}

//! Returns the correlation with the marker, and the energy of the outputs that it covers.
std::pair<cfloat, float> match_marker(const matched_outputs& y, span<const float> marker)
{
    const float* const re = y.part(0);
    const float* const im = y.part(1);
    float along = 0;
    float across = 0;
    float power = 1e-30F;
#pragma omp simd reduction(+ : along, across, power)
    for (std::size_t n = 0; n < marker.size(); ++n) {
        along += marker[n] * re[n];
        across += marker[n] * im[n];
        power += re[n] * re[n] + im[n] * im[n];
    }
    return { { along, across }, power };
}

} // namespace

gain_tracker::gain_tracker(const pam_model& model, std::size_t frame_bits)
    : d_model(model),
      d_blocks(frame_bits / pam_model::block),
      d_forward(d_blocks < 64 ? 128 : 512, fft::forward),
      d_squares(d_blocks),
      d_weights(d_blocks),
      d_timings(d_blocks),
      d_powers(d_blocks)
{
}

//! Sets maximal-ratio weights, which suppress a branch whose marker is no stronger than noise.
//! Returns the marker's strength over all branches.
float gain_tracker::weigh_by_marker(span<const float> marker)
{
    const auto bits = static_cast<float>(marker.size());
    float evidence = 1;
    d_marker_weights.clear();
    for (const matched_outputs& y : branches) {
        const auto [match, power] = match_marker(y, marker);
        const float strength = std::norm(match) / power;
        const float noise = std::max(power - d_model.power * std::norm(match) / bits, 0.1F * power);
        d_marker_weights.push_back(std::conj(match) / noise *
                                   std::max(1 - 2 / (strength + 1e-9F), 0.01F));
        evidence += strength - 1;
    }
    return evidence;
}

void gain_tracker::find_line(evidence& found)
{
    // The noise comes from the blocks' powers, so that a silent part of the frame adds nothing.
    const float noise =
        2 * std::inner_product(d_powers.begin(), d_powers.end(), d_powers.begin(), 1e-30F) / block;
    std::fill(std::copy(d_squares.begin(), d_squares.end(), d_forward.in().begin()),
              d_forward.in().end(),
              0);
    const span<cfloat> bins = d_forward.execute();
    const auto strength = [&](std::size_t k) { return std::norm(bins[k % bins.size()]) / noise; };
    found.line = strength(0);
    if (!(peak_power(bins) / noise > found.line + clearly_stronger))
        return;
    const auto is_weaker = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    const std::size_t best = std::max_element(bins.begin(), bins.end(), is_weaker) - bins.begin();
    if (strength(best) > 1.3F * found.line) {
        const double bin = static_cast<double>(best) +
                           parabola_peak(strength(best - 1), strength(best), strength(best + 1));
        found.frequency = std::remainder(bin / static_cast<double>(bins.size()), 1) / (2 * block);
    }
}

gain_tracker::evidence gain_tracker::combine_blindly(span<const float> marker, float esn0)
{
    evidence found;
    found.marker = weigh_by_marker(marker);
    for (std::size_t a = 0; branches.size() > 1 && a < branches.size(); ++a) {
        std::fill(d_weights.begin(), d_weights.end(), d_marker_weights[a]);
        pam_model::combine(branches[a], d_weights, a == 0, d_unturned);
    }
    const matched_outputs& y = branches.size() > 1 ? d_unturned : branches[0];
    pam_model::moments(y, d_powers, d_squares.data());
    // Normalising by the mean power keeps any input level from overflowing.
    const float power = std::accumulate(d_powers.begin(), d_powers.end(), 1e-25F) /
                        (block * static_cast<float>(d_blocks));
    for (std::size_t b = 0; b < d_blocks; ++b) {
        d_powers[b] /= power;
        d_squares[b] /= power;
    }
    find_line(found);

    const float noise = 1 / esn0;
    const float spread = 2 * noise * noise + 4 * d_model.power * noise + 2;
    // Echoes or a timing error can weaken the line, which then needs a longer smoother.
    smooth(d_squares,
           line_snr * std::max(spread / (d_model.square * d_model.square * block),
                               measured_share * static_cast<float>(d_blocks) / (found.line + 1)));
    const float scale = 2 * esn0 * std::sqrt((d_model.power + noise) / power);
    cfloat last = match_marker(y, marker).first;
    last /= std::abs(last) + 1e-30F;
    for (std::size_t b = 0; b < d_blocks; ++b) {
        const cfloat square = d_squares[b] / (std::sqrt(std::norm(d_squares[b])) + 1e-30F);
        const float re = std::sqrt(std::max(1 + square.real(), 0.0F) / 2);
        const cfloat root(re, std::copysign(std::sqrt(std::max(1 - re * re, 0.0F)), square.imag()));
        if (found.line > faint_line)
            last = (root * std::conj(last)).real() < 0 ? -root : root;
        d_weights[b] = scale * std::conj(last);
    }
    pam_model::combine(y, d_weights, true, d_combined);
    return found;
}

gain_tracker::errors gain_tracker::measure(const float* means)
{
    errors found;
    d_gains.resize(branches.size());
    d_noises.resize(branches.size());
    const std::size_t half = d_blocks / 2;
    cfloat turn = 0;
    std::array<float, 2> weight{ 1e-9F, 1e-9F };
    for (std::size_t a = 0; a < branches.size(); ++a) {
        std::vector<cfloat>& gains = d_gains[a];
        gains.resize(d_blocks);
        pam_model::correlate(branches[a], means, gains, d_timings.data());
        scale(gains, 1 / block, gains.data());
        // Neighbouring blocks' noises are independent, so their product gives an unbiased power.
        float power = 0;
        for (std::size_t b = 1; b < d_blocks; ++b)
            power += (gains[b] * std::conj(gains[b - 1])).real() / static_cast<float>(d_blocks - 1);
        power = std::max(power, 0.0F);
        // The envelope is constant, so all other power is noise.
        const float noise =
            std::max(sample_powers[a] - power, 1e-3F * power) / (2 * noise_share) + 1e-30F;
        d_noises[a] = noise;
        found.power += power / static_cast<float>(branches.size());
        found.esn0 += power / noise;
        const float share = 1 / (sample_powers[a] + 1e-30F);
        turn +=
            sum({ &gains[d_blocks - half], half }) * std::conj(sum({ gains.data(), half })) * share;
        d_weights = gains;
        smooth(d_weights, 8);
        for (std::size_t b = 0; b < d_blocks; ++b) {
            found.delay[b < half ? 0 : 1] +=
                (d_timings[b] * std::conj(d_weights[b])).imag() * share;
            weight[b < half ? 0 : 1] += block * std::norm(d_weights[b]) * share;
        }
    }
    found.frequency = std::arg(turn) / (2 * pi * block * static_cast<double>(d_blocks - half));
    for (std::size_t i = 0; i < 2; ++i)
        found.delay[i] = std::clamp(found.delay[i] / (weight[i] * d_model.timing_slope), -0.5, 0.5);
    return found;
}

void gain_tracker::combine_with_decisions(float esn0)
{
    float measured = 1e-9F;
    for (std::size_t a = 0; a < branches.size(); ++a) {
        smooth(d_gains[a], correlation_snr / (esn0 * block));
        measured += energy(d_gains[a]) / static_cast<float>(d_blocks) / d_noises[a];
    }
    for (std::size_t a = 0; a < branches.size(); ++a) {
        for (std::size_t b = 0; b < d_blocks; ++b)
            d_weights[b] = std::conj(d_gains[a][b]) / d_noises[a] * (2 * esn0 / measured);
        pam_model::combine(branches[a], d_weights, a == 0, d_combined);
    }
}

void gain_tracker::negate()
{
    for (auto& part : d_combined.parts)
        std::transform(part.begin(), part.end(), part.begin(), std::negate<>());
}

} // namespace gr::aerocpm
