// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/signal_finder.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

constexpr std::size_t edge_symbols = 8;
constexpr int timings = 4;
constexpr int longest_wait = 16; //!< windows

/*! Of the frequencies tried for dense paths, in turns a symbol. With indices in sixteenths, those
 * that fit wrongly tend to lie 1/32 apart, so a grid through one meets the true one exactly. */
constexpr double dense_spacing = 1.0 / 64;

//! The mean of |x|^4 over that of |x|^2 squared: 2 for noise, and 1 for a constant envelope.
constexpr float noisy_envelope = 1.8F;

std::size_t transform_size(const waveform& shape)
{
    std::size_t size = 32;
    while (static_cast<double>(size) < 12 * shape.symbol_samples)
        size *= 2;
    return size;
}

//! Silence does not count. Returns the mean power, or zero if the envelope is like noise's.
float steady_power(span<const cfloat> x)
{
    const float peak = peak_power(x);
    float count = 0;
    float second = 0;
    float fourth = 0;
    for (const cfloat value : x) {
        const float power = std::norm(value) / (peak + 1e-37F);
        count += power > 1e-5F ? 1 : 0;
        second += power;
        fourth += power * power;
    }
    return fourth * count < noisy_envelope * second * second ? peak * second / count : 0;
}

//! How far the centre of the power lies after the middle, as a share of the length.
double lean(span<const cfloat> x)
{
    double total = 1e-60;
    double moment = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        total += std::norm(x[i]);
        moment += std::norm(x[i]) * (static_cast<double>(i) / static_cast<double>(x.size()) - 0.5);
    }
    return moment / total;
}

//! The share of the power that is one tone at a time. It is small for a CPM of random symbols.
float tone_share(span<const cfloat> x, std::size_t symbol_samples)
{
    const std::size_t size = x.size() / 4;
    float tones = 0;
    for (std::size_t first = 0; first < x.size(); first += size) {
        float least = std::numeric_limits<float>::infinity();
        for (std::size_t lag = symbol_samples; lag <= 3 * symbol_samples;
             lag += symbol_samples / 2) {
            cfloat total = 0;
            float paired = 1e-37F; // so that a scrap of a tone beside silence is still a tone
            for (std::size_t i = std::max(first, lag); i < first + size; ++i) {
                total += x[i] * std::conj(x[i - lag]);
                paired += std::norm(x[i - lag]) > 0.01F * std::norm(x[i]) ? std::norm(x[i]) : 0;
            }
            least = std::min(least, std::abs(total) / paired);
        }
        tones += std::min(least, 1.0F) * energy({ &x[first], size });
    }
    return tones / (energy(x) + 1e-37F);
}

} // namespace

signal_finder::signal_finder(stretch_reader& reader, const sample_history& history)
    : d_reader(reader),
      d_shape(reader.shape),
      d_history(history),
      d_forward(transform_size(d_shape), fft::forward),
      d_spectrum(d_forward.size()),
      d_background(d_forward.size()),
      d_probe(window * d_shape.working_samples())
{
    const auto size = static_cast<double>(d_forward.size());
    for (std::size_t i = 0; i < d_forward.size(); ++i)
        d_taper.push_back(static_cast<float>(std::sin(pi * (static_cast<double>(i) + 0.5) / size)));
    const auto half = static_cast<int>((0.3 + d_shape.swing() / 2) * size / d_shape.symbol_samples);
    for (int k = -half; k <= half; ++k)
        d_weights.push_back(static_cast<float>(1 - std::pow(k / (half + 1.0), 4)));
}

void signal_finder::measure_spectrum(double position)
{
    const auto half = static_cast<std::int64_t>(window * d_shape.symbol_samples / 2);
    const std::int64_t from =
        std::max<std::int64_t>(std::llround(position) - half, d_history.begin());
    const std::int64_t to = std::min<std::int64_t>(std::llround(position) + half, d_history.end());
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    d_power_before = std::exchange(d_power, 0);
    if (to <= from)
        return;
    const span<const cfloat> all = d_history.view(0, from, to - from);
    d_mean = sum(all) / static_cast<float>(all.size());
    d_power = energy(all) / static_cast<float>(all.size());
    const std::size_t size = d_forward.size();
    const float level = 1 / std::sqrt(d_power + 1e-37F);
    for (std::size_t start = 0; start < all.size(); start += size) {
        const std::size_t count = std::min(size, all.size() - start);
        std::fill(d_forward.in().begin() + count, d_forward.in().end(), cfloat());
        for (std::size_t i = 0; i < count; ++i)
            d_forward.in()[i] = (all[start + i] - d_reader.sampler.dc) * (d_taper[i] * level);
        const span<cfloat> bins = d_forward.execute();
        for (std::size_t k = 0; k < size; ++k)
            d_spectrum[k] += std::norm(bins[k]) * d_power;
    }
}

double signal_finder::centroid(std::size_t bin, float floor) const
{
    const auto size = static_cast<std::int64_t>(d_spectrum.size());
    const auto half = static_cast<std::int64_t>(d_weights.size() / 2 + 1);
    auto centre = static_cast<double>(bin);
    for (int round = 0; round < 2; ++round) {
        double total = 1e-37;
        double moment = 0;
        for (std::int64_t k = std::llround(centre) - half; k <= std::llround(centre) + half; ++k) {
            const double excess = std::max(d_spectrum[k & (size - 1)] - floor, 0.0F);
            total += excess;
            moment += excess * (static_cast<double>(k) - centre);
        }
        centre += moment / total;
    }
    return std::remainder(centre / static_cast<double>(size), 1.0) * d_shape.symbol_samples;
}

//! The strongest places of the signal's width, and the one that has just grown most.
std::vector<double> signal_finder::suggestions()
{
    const std::size_t size = d_spectrum.size();
    const std::size_t half = d_weights.size() / 2;
    std::vector<float> strength(size);
    std::vector<float> growth(size);
    for (std::size_t k = 0; k < size; ++k) {
        for (std::size_t i = 0; i < d_weights.size(); ++i)
            strength[k] += d_weights[i] * d_spectrum[(k + i - half) & (size - 1)];
        growth[k] = strength[k] - d_background[k];
        d_background[k] += growth[k] / (growth[k] > 0 ? 16.0F : 2.0F);
    }
    std::vector<float> sorted = d_spectrum;
    const auto quartile = sorted.begin() + static_cast<std::ptrdiff_t>(size / 4);
    std::nth_element(sorted.begin(), quartile, sorted.end());

    std::vector<double> found;
    for (const auto* ranking : { &strength, &strength, &strength, &growth }) {
        const auto top = std::max_element(ranking->begin(), ranking->end());
        if (!(*top > 0))
            continue;
        const std::size_t bin = top - ranking->begin();
        found.push_back(centroid(bin, *quartile));
        for (std::size_t i = 0; i <= 4 * half; ++i)
            strength[(bin + i - 2 * half) & (size - 1)] =
                growth[(bin + i - 2 * half) & (size - 1)] = 0;
    }
    return found;
}

//! The best for each timing and parity, in order.
std::vector<foothold> signal_finder::best_guesses(double position, double frequency, bool widely)
{
    const bool binary = d_shape.order == 2;
    const float gain = binary ? 1.0F / 4 : 1.0F / 6;
    const double spacing = binary ? 0.04 : dense_spacing;
    const int reach = static_cast<int>(
        std::ceil((widely ? d_shape.swing() / 2 : d_shape.swing() / (binary ? 5 : 12)) / spacing));
    const double h_spacing = 0.15 / d_shape.indices[0];
    const auto h_reach = static_cast<int>(d_shape.h_tolerance / h_spacing + 0.4);

    survivor_detector& detector = d_reader.detector;
    d_reader.begin(window - 2 * edge_symbols, edge_symbols, edge_symbols);
    std::array<span<cfloat>, timings> sampled;
    const auto position_of = [&](std::size_t timing) {
        return position + static_cast<double>(timing) / timings * d_shape.symbol_samples;
    };
    for (std::size_t t = 0; t < timings; ++t)
        sampled[t] = d_reader.sample(t, { position_of(t), d_shape.symbol_samples, frequency });
    d_shifted.resize(sampled[0].size());

    foothold none{};
    none.score = std::numeric_limits<float>::lowest();
    std::vector<foothold> guesses(timings * detector.model.cycle, none);
    for (int step = -reach; step <= reach; step += survivor_detector::lanes / timings) {
        const auto offset_of = [&](std::size_t lane) {
            return spacing * (step + static_cast<int>(lane / timings));
        };
        for (std::size_t lane = 0; lane < survivor_detector::lanes; ++lane) {
            mix(sampled[lane % timings],
                0,
                1,
                -offset_of(lane) / static_cast<double>(detector.model.samples),
                d_shifted.data());
            detector.load(lane, d_shifted.data());
        }
        for (int h = -h_reach; h <= h_reach; ++h)
            for (std::size_t parity = 0; parity < detector.model.cycle; ++parity) {
                detector.model.tune(1 + h * h_spacing, parity);
                detector.run(gain, false);
                for (std::size_t lane = 0; lane < survivor_detector::lanes; ++lane) {
                    // A pattern that repeats suits several guesses. Then the nearest one wins.
                    const float doubt =
                        1e-3F * static_cast<float>(std::abs(h) + std::abs(offset_of(lane)));
                    const float score = detector.score(lane) * (1 - doubt);
                    foothold& best = guesses[parity * timings + lane % timings];
                    if (score > best.score)
                        best = { position_of(lane % timings),
                                 frequency + offset_of(lane),
                                 detector.model.scale,
                                 parity,
                                 0,
                                 score };
                }
            }
    }
    std::sort(guesses.begin(), guesses.end(), [](const auto& a, const auto& b) {
        return a.score > b.score;
    });
    guesses.resize(binary ? 1 : guesses.size() / 2 + 1);
    return guesses;
}

signal_finder::fit signal_finder::refine(foothold& guess)
{
    constexpr int rounds = 5;
    const double h_weight = 4 / (d_shape.h_tolerance * d_shape.h_tolerance + 1e-12);
    for (int round = 0;; ++round) {
        d_reader.sample(0, { guess.position, d_shape.symbol_samples, guess.frequency });
        d_reader.detector.model.tune(guess.h_scale, guess.parity);
        d_reader.detector.run(carrier_gains[(round < 2 ? 0 : 1) + (d_shape.order == 2 ? 0 : 1)],
                              true);
        const stretch_report& report = d_reader.measure(0);
        const double h_step =
            report.h_scale.value * report.h_scale.weight / (report.h_scale.weight + 10 * h_weight);
        const double h_before = guess.h_scale;
        guess.h_scale =
            std::clamp(h_before + h_step, 1 - d_shape.h_tolerance, 1 + d_shape.h_tolerance);
        guess.frequency +=
            report.frequency.value - report.mean_turn * (guess.h_scale - h_before) / 2;
        guess.position += report.timing.value * d_shape.symbol_samples;
        guess.amplitude = report.amplitude;
        guess.score = d_reader.detector.score(0);
        if (round + 1 < rounds)
            continue;
        // Symbols in turn come close to a tone, and closer when they can fit its noise too.
        const float signal = report.amplitude * report.amplitude;
        const float like_a_tone =
            std::max(0.9F - 3 / report.esn0, 0.5F) * signal / (signal + report.noise);
        const bool modulated =
            report.changes > 0.08F && tone_share(d_probe, d_shape.working_samples()) < like_a_tone;
        return !modulated ? fit::none : report.good ? fit::good : fit::poor;
    }
}

std::optional<foothold> signal_finder::try_frequency(double position, double frequency)
{
    d_reader.sampler.sample({ position, d_shape.symbol_samples, frequency }, d_probe);
    // A foothold must lie within its burst, even if that starts late in the window.
    if (const double shift = std::round(window * lean(d_probe)); shift > 0.22 * window) {
        position += shift * d_shape.symbol_samples;
        d_reader.sampler.sample({ position, d_shape.symbol_samples, frequency }, d_probe);
    }
    const float power = steady_power(d_probe);
    if (power == 0)
        return {};
    auto known =
        std::find_if(d_disappointments.begin(), d_disappointments.end(), [&](const auto& each) {
            return std::abs(each.frequency - frequency) < 0.15 &&
                   std::abs(each.power - power) < 0.2F * power;
        });
    if (known == d_disappointments.end()) {
        if (d_disappointments.size() == 8)
            d_disappointments.erase(d_disappointments.begin());
        known = d_disappointments.insert(d_disappointments.end(), { frequency, power, 0, 0 });
    }
    if (known->wait-- > 0)
        return {};
    std::optional<foothold> found;
    std::optional<double> likeliest;
    const auto search = [&](double centre, bool widely) {
        for (foothold& guess : best_guesses(position, centre, widely)) {
            const fit verdict = refine(guess);
            if (verdict != fit::none && !likeliest)
                likeliest = guess.frequency;
            if (verdict == fit::good && (!found || guess.score > found->score))
                found = guess;
        }
    };
    const bool dense = d_shape.order > 2;
    search(frequency, !dense && known->failures % 2 == 1);
    // Unbalanced data moves the spectrum, and dense paths fit it at wrong frequencies too.
    if (dense && likeliest)
        search(*likeliest, true);
    if (dense && likeliest && !found && known->failures < 4)
        search(*likeliest + dense_spacing / 2, true);
    known->wait = std::min((1 << std::min(++known->failures / 2, 8)) - 1, longest_wait);
    if (found)
        d_disappointments.clear();
    return found;
}

//! A burst's start may hold a carrier at DC, so only windows like the one before them count.
void signal_finder::follow_dc()
{
    if (std::abs(d_power - d_power_before) < 0.2F * d_power)
        d_reader.sampler.dc = d_mean;
    else if (std::norm(d_reader.sampler.dc) > d_power)
        d_reader.sampler.dc = 0;
}

std::optional<foothold> signal_finder::look_again(double position)
{
    measure_spectrum(position);
    for (const double frequency : suggestions())
        if (const auto found = try_frequency(position, frequency))
            return found;
    return {};
}

std::optional<foothold> signal_finder::look(double position)
{
    const auto found = look_again(position);
    if (!found)
        follow_dc();
    return found;
}

} // namespace gr::aerocpm
