// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/signal_search.h"

#include "util/vector_ops.h"
#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! The detector's lead-in and lead-out, within the window.
constexpr std::size_t edge_symbols = 8;

// The grid of hypotheses. Refinement pulls in from half a step of each.
constexpr int timings = 4;              //!< within a symbol
constexpr double binary_spacing = 0.04; //!< turns a symbol
//! With indices in sixteenths, the frequencies that fit wrongly tend to lie 1/32 of a turn apart,
//! so a grid through one of them meets the true one exactly.
constexpr double quaternary_spacing = 1.0 / 64;
constexpr double h_step = 0.15;
//! A tolerance of at least 0.6 steps gets a step more.
constexpr double h_rounding = 0.4;
//! A narrow search covers the swing over this: the centroid's usual error with balanced data.
constexpr double binary_narrowing = 5, quaternary_narrowing = 12;
//! The carrier loops for the grid, wide enough for half a step in frequency.
constexpr float binary_gain = loop_gain(1.0 / 14), quaternary_gain = loop_gain(1.0 / 22);
//! A repeating pattern fits several hypotheses. This share of the score, for each step from the
//! grid's middle, lets the nearest one win.
constexpr float distance_penalty = 1e-3F;

//! Refinement converges in this many rounds, of which the first have a wider carrier loop.
constexpr int refining_rounds = 5, wide_rounds = 2;
//! The weight of the prior on h, times the tolerance squared. It damps the steps of h, which a
//! misplaced window would send astray.
constexpr double h_prior_weight = 40;

//! The mean of |x|^4 over that of |x|^2 squared is 2 for noise, and 1 for a constant envelope.
//! A signal at threshold stays below this, and noise seldom does.
constexpr float noisy_envelope = 1.8F;
//! A sample this far below the window's peak, in power, is silence.
constexpr float silence = 1e-5F;
//! If the power's centre lies this share of a window late, the burst starts after the middle.
constexpr double late_start = 0.22;

//! A signal in which fewer symbols differ from the one before is a tone.
constexpr float least_changes = 0.08F;
//! A signal is also a tone if this share of it correlates as one. The share is less the weaker it
//! is, by noise_fitting / (Es/N0), because alternating symbols can then fit a tone and its noise.
constexpr float clean_tone_share = 0.9F, least_tone_share = 0.5F, noise_fitting = 3;
//! Samples 20 dB apart do not pair, so that a scrap of a tone beside silence is still a tone.
constexpr float pairing_power = 0.01F;

// Search back-off, which keeps a steady spur from using all the CPU time.
constexpr double same_frequency = 0.15;  //!< turns a symbol
constexpr float same_power = 0.2F;       //!< as a share
constexpr std::size_t most_backoffs = 8; //!< twice the candidates of one scan
constexpr int longest_wait = 16;         //!< windows; well within what the receiver goes back for
//! Failures after which a frequency no longer gets the second, offset grid.
constexpr int thorough_tries = 4;

//! Silence does not count. Returns the mean power, or zero if the envelope is like noise's.
float steady_power(span<const cfloat> x)
{
    const float peak = peak_power(x);
    float count = 0;
    float second = 0;
    float fourth = 0;
    for (const cfloat value : x) {
        const float power = std::norm(value) / (peak + 1e-37F);
        count += power > silence ? 1 : 0;
        second += power;
        fourth += power * power;
    }
    return fourth * count < noisy_envelope * second * second ? peak * second / count : 0;
}

//! How far the centre of the power lies after the middle, as a share of the length.
double power_centre(span<const cfloat> x)
{
    double total = 1e-60;
    double moment = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        total += std::norm(x[i]);
        moment += std::norm(x[i]) * (static_cast<double>(i) / static_cast<double>(x.size()) - 0.5);
    }
    return moment / total;
}

//! The share of the power that stays correlated over 1 to 3 symbols, in each quarter of the window.
//! It is near one for a tone, even one that hops, and small for a CPM of random symbols.
float tone_share(span<const cfloat> x, std::size_t symbol_samples)
{
    const std::size_t size = x.size() / 4;
    float tones = 0;
    for (std::size_t first = 0; first < x.size(); first += size) {
        float least = std::numeric_limits<float>::infinity();
        for (std::size_t lag = symbol_samples; lag <= 3 * symbol_samples;
             lag += symbol_samples / 2) {
            cfloat total = 0;
            float paired = 1e-37F;
            for (std::size_t i = std::max(first, lag); i < first + size; ++i) {
                total += x[i] * std::conj(x[i - lag]);
                paired +=
                    std::norm(x[i - lag]) > pairing_power * std::norm(x[i]) ? std::norm(x[i]) : 0;
            }
            least = std::min(least, std::abs(total) / paired);
        }
        tones += std::min(least, 1.0F) * energy({ &x[first], size });
    }
    return tones / (energy(x) + 1e-37F);
}

} // namespace

signal_search::signal_search(const waveform& shape,
                             double max_offset,
                             const sample_history& history,
                             const window_source& source,
                             executor& workers)
    : d_shape(shape),
      d_source(source),
      d_max_offset(max_offset),
      d_scanner(shape, history, max_offset),
      d_demodulator(shape, source, workers),
      d_probe(window * shape.working_samples())
{
}

void signal_search::restart()
{
    d_scanner.restart();
    d_dc = 0;
    d_backoffs.clear();
}

//! The best for each timing and parity, in order.
std::vector<acquisition_result>
signal_search::best_guesses(double position, double frequency, bool widely)
{
    const bool binary = d_shape.order == 2;
    const float gain = binary ? binary_gain : quaternary_gain;
    const double spacing = binary ? binary_spacing : quaternary_spacing;
    const int reach = static_cast<int>(
        std::ceil((widely ? d_shape.swing() / 2
                          : d_shape.swing() / (binary ? binary_narrowing : quaternary_narrowing)) /
                  spacing));
    const double h_spacing = h_step / d_shape.indices[0];
    const auto h_reach = static_cast<int>(d_shape.h_tolerance / h_spacing + h_rounding);

    psp_detector& detector = d_demodulator.detector;
    d_demodulator.begin(window - 2 * edge_symbols, edge_symbols, edge_symbols);

    const auto position_of = [&](std::size_t timing) {
        return position + static_cast<double>(timing) / timings * d_shape.symbol_samples;
    };
    for (std::size_t t = 0; t < timings; ++t)
        d_demodulator.load(t, placement{ position_of(t), d_shape.symbol_samples, frequency }, d_dc);
    d_scratch.resize(d_demodulator.samples_of(0).size());

    acquisition_result none{};
    none.score = std::numeric_limits<float>::lowest();
    std::vector<acquisition_result> guesses(timings * detector.model.cycle, none);
    for (int step = -reach; step <= reach; step += psp_detector::lanes / timings) {
        const auto offset_of = [&](std::size_t lane) {
            return spacing * (step + static_cast<int>(lane / timings));
        };
        for (std::size_t lane = 0; lane < psp_detector::lanes; ++lane) {
            mix(d_demodulator.samples_of(lane % timings),
                0,
                1,
                -offset_of(lane) / static_cast<double>(detector.model.samples),
                d_scratch.data());
            detector.load(lane, d_scratch.data());
        }
        for (int h = -h_reach; h <= h_reach; ++h)
            for (std::size_t parity = 0; parity < detector.model.cycle; ++parity) {
                detector.model.tune(1 + h * h_spacing, parity);
                detector.run(gain, false);
                for (std::size_t lane = 0; lane < psp_detector::lanes; ++lane) {
                    const float penalty =
                        distance_penalty *
                        static_cast<float>(std::abs(h) + std::abs(offset_of(lane)));
                    const float score = detector.score(lane) * (1 - penalty);
                    acquisition_result& best = guesses[parity * timings + lane % timings];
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

bool signal_search::is_modulated(const window_report& report) const
{
    const float signal = report.amplitude * report.amplitude;
    const float like_a_tone =
        std::max(clean_tone_share - noise_fitting / report.esn0, least_tone_share) * signal /
        (signal + report.noise);
    return report.changes > least_changes &&
           tone_share(d_probe, d_shape.working_samples()) < like_a_tone;
}

signal_search::fit signal_search::refine(acquisition_result& guess)
{
    const double tolerance = d_shape.h_tolerance;
    const double h_weight = h_prior_weight / (tolerance * tolerance + 1e-12);
    for (int round = 0;; ++round) {
        d_demodulator.load(
            0, placement{ guess.position, d_shape.symbol_samples, guess.frequency }, d_dc);
        d_demodulator.detector.model.tune(guess.h_scale, guess.parity);
        d_demodulator.detect(
            carrier_gains[(round < wide_rounds ? 0 : 1) + (d_shape.order == 2 ? 0 : 1)]);
        const window_report& report = d_demodulator.report(0);

        const double h_change =
            report.h_scale.value * report.h_scale.weight / (report.h_scale.weight + h_weight);
        const double h_before = guess.h_scale;
        guess.h_scale = std::clamp(h_before + h_change, 1 - tolerance, 1 + tolerance);
        guess.frequency +=
            report.frequency.value - report.mean_turn * (guess.h_scale - h_before) / 2;
        guess.position += report.timing.value * d_shape.symbol_samples;
        guess.amplitude = report.amplitude;
        guess.score = d_demodulator.detector.score(0);
        if (round + 1 == refining_rounds)
            return !is_modulated(report) ? fit::none : report.good ? fit::good : fit::poor;
    }
}

signal_search::backoff& signal_search::backoff_at(double frequency, float power)
{
    for (backoff& each : d_backoffs)
        if (std::abs(each.frequency - frequency) < same_frequency &&
            std::abs(each.power - power) < same_power * power)
            return each;
    if (d_backoffs.size() == most_backoffs)
        d_backoffs.erase(d_backoffs.begin());
    return d_backoffs.emplace_back(backoff{ frequency, power, 0, 0 });
}

std::optional<acquisition_result> signal_search::try_frequency(double position, double frequency)
{
    d_source.read({ position, d_shape.symbol_samples, frequency }, d_dc, d_probe, d_scratch);
    // The result must lie within its burst, even if that starts late in the window.
    if (const double shift = std::round(window * power_centre(d_probe));
        shift > late_start * window) {
        position += shift * d_shape.symbol_samples;
        d_source.read({ position, d_shape.symbol_samples, frequency }, d_dc, d_probe, d_scratch);
    }
    const float power = steady_power(d_probe);
    if (power == 0)
        return {};
    backoff& known = backoff_at(frequency, power);
    if (known.wait-- > 0)
        return {};

    std::optional<acquisition_result> found;
    std::optional<double> likeliest;
    const auto search = [&](double centre, bool widely) {
        for (acquisition_result& guess : best_guesses(position, centre, widely)) {
            const fit verdict = refine(guess);
            if (std::abs(guess.frequency) > d_max_offset)
                continue;
            if (verdict != fit::none && !likeliest)
                likeliest = guess.frequency;
            if (verdict == fit::good && (!found || guess.score > found->score))
                found = guess;
        }
    };
    const bool quaternary = d_shape.order > 2;
    search(frequency, !quaternary && known.failures % 2 == 1);
    // Unbalanced data moves the spectrum's centroid, and with M = 4 wrong frequencies fit too.
    if (quaternary && likeliest)
        search(*likeliest, true);
    if (quaternary && likeliest && !found && known.failures < thorough_tries)
        search(*likeliest + quaternary_spacing / 2, true);

    // The wait doubles with every second failure.
    known.wait = std::min((1 << std::min(++known.failures / 2, longest_wait)) - 1, longest_wait);
    if (found)
        d_backoffs.clear();
    return found;
}

std::optional<acquisition_result> signal_search::look_again(double position)
{
    for (const double frequency : d_scanner.scan(position, window * d_shape.symbol_samples, d_dc))
        if (const auto found = try_frequency(position, frequency))
            return found;
    return {};
}

std::optional<acquisition_result> signal_search::look(double position)
{
    const auto found = look_again(position);
    if (!found)
        d_dc = d_scanner.idle_dc(d_dc);
    return found;
}

} // namespace gr::aerocpm
