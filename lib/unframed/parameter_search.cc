// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/parameter_search.h"

#include "util/vector_ops.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

using fit = acquisition_result::fit;

// The grid of hypotheses. Refinement pulls in from half a step of each.
constexpr int timings = 4;                                       //!< within a symbol
constexpr double binary_spacing = 0.04, wandering_spacing = 0.1; //!< turns a symbol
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

// Other clocks are tried on a part of the window, over which the nearest slips by 0.2 symbol at
// most.
constexpr std::size_t part_symbols = 80;
constexpr std::array<double, 5> stretches{ 0, 0.009, -0.009, 0.018, -0.018 };
constexpr double most_stretch = 0.025;
constexpr std::size_t grown_guesses = 3;
//! A fit with more of the allowed misfit than this may be the best of a wrong clock.
constexpr float doubtful_misfit = 0.5F;
//! A clock counts as nominal within so many standard deviations. Most are, and the tracker finds
//! the rest.
constexpr double clock_significance = 3;

//! A signal in which fewer symbols differ from the one before is a tone.
constexpr float least_changes = 0.08F;
//! A signal is also a tone if this share of it correlates as one. The share is less the weaker it
//! is, by noise_fitting / (Es/N0), because alternating symbols can then fit a tone and its noise.
constexpr float clean_tone_share = 0.9F, least_tone_share = 0.5F, noise_fitting = 3;
//! Samples 20 dB apart do not pair, so that a scrap of a tone beside silence is still a tone.
constexpr float pairing_power = 0.01F;

void sort_by_score(std::vector<acquisition_result>& guesses)
{
    std::sort(guesses.begin(), guesses.end(), [](const auto& a, const auto& b) {
        return a.score > b.score;
    });
}

} // namespace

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

parameter_search::parameter_search(const waveform& shape,
                                   double max_offset,
                                   adaptive_equalizer& source)
    : d_shape(shape),
      d_max_offset(max_offset),
      d_source(source),
      d_demodulator(shape, source)
{
}

//! The best for each timing and parity, in order.
parameter_search::guesses
parameter_search::best_guesses(const request& asked, double stretch, bool wanders)
{
    const double position = asked.position;
    const double frequency = asked.frequency;
    const double symbol = d_shape.symbol_samples * (1 + stretch);
    const bool binary = d_shape.order == 2;
    const float gain = wanders ? carrier_gains[0] : binary ? binary_gain : quaternary_gain;
    const double spacing = wanders  ? wandering_spacing
                           : binary ? binary_spacing
                                    : quaternary_spacing;
    const int reach = static_cast<int>(std::ceil(
        (asked.widely ? d_shape.swing() / 2
                      : d_shape.swing() / (binary ? binary_narrowing : quaternary_narrowing)) /
        spacing));
    const double h_spacing = h_step / d_shape.indices[0];
    const auto h_reach = [&](double scale) {
        return static_cast<int>(std::abs(d_shape.allowed_h_scale(scale) - 1) / h_spacing +
                                h_rounding);
    };

    psp_detector& detector = d_demodulator.detector;
    d_demodulator.begin(asked.symbols - 2 * edge_symbols, edge_symbols, edge_symbols);

    const auto position_of = [&](std::size_t timing) {
        return position + static_cast<double>(timing) / timings * symbol;
    };
    for (std::size_t t = 0; t < timings; ++t)
        d_demodulator.load(t, placement{ position_of(t), symbol, frequency });
    d_scratch.resize(d_demodulator.samples_of(0).size());

    acquisition_result none{};
    none.score = std::numeric_limits<float>::lowest();
    guesses found(timings * detector.model.cycle, none);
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
        for (int h = -h_reach(0); h <= h_reach(HUGE_VAL); ++h)
            for (std::size_t parity = 0; parity < detector.model.cycle; ++parity) {
                detector.model.tune(1 + h * h_spacing, parity);
                detector.run(gain, false);
                for (std::size_t lane = 0; lane < psp_detector::lanes; ++lane) {
                    const float penalty =
                        distance_penalty *
                        static_cast<float>(std::abs(h) + std::abs(offset_of(lane)));
                    const float score = detector.score(lane) * (1 - penalty);
                    acquisition_result& best = found[parity * timings + lane % timings];
                    if (score > best.score)
                        best = { position_of(lane % timings),
                                 frequency + offset_of(lane),
                                 detector.model.scale,
                                 parity,
                                 score,
                                 stretch,
                                 wanders };
                }
            }
    }
    sort_by_score(found);
    found.resize(binary ? 1 : found.size() / 2 + 1);
    return found;
}

//! On the window that was detected last.
fit parameter_search::verdict()
{
    const window_report& report = d_demodulator.report(0);
    const float signal = report.amplitude * report.amplitude;
    const float like_a_tone =
        std::max(clean_tone_share - noise_fitting / report.esn0, least_tone_share) * signal /
        (signal + report.noise);
    const bool is_modulated =
        report.changes > least_changes &&
        tone_share(d_demodulator.samples_of(0), d_shape.working_samples()) < like_a_tone;
    return !is_modulated                            ? fit::none
           : report.good && !report.is_like_noise() ? fit::good
                                                    : fit::poor;
}

double parameter_search::improve(acquisition_result& guess, bool wide_loop)
{
    const double step = d_shape.symbol_samples * (1 + guess.stretch);
    d_demodulator.load(0, placement{ guess.position, step, guess.frequency });
    d_demodulator.detector.model.tune(guess.h_scale, guess.parity);
    const std::size_t coherent =
        widest_coherent_loop + (wide_loop ? 0 : 1) + (d_shape.order == 2 ? 0 : 1);
    d_demodulator.detect(carrier_gains[guess.wanders ? 0 : coherent]);
    const window_report& report = d_demodulator.report(0);

    const double h_weight = h_prior_weight / (std::pow(d_shape.h_tolerance, 2) + 1e-12);
    const double h_change =
        report.h_scale.value * report.h_scale.weight / (report.h_scale.weight + h_weight);
    const double h_before = guess.h_scale;
    guess.h_scale = d_shape.allowed_h_scale(h_before + h_change);
    guess.frequency += report.frequency.value - report.mean_turn * (guess.h_scale - h_before) / 2;
    const double stretch = guess.stretch + report.stretch.value;
    const bool is_off = std::abs(stretch) * std::sqrt(report.stretch.weight) > clock_significance;
    guess.stretch = is_off ? std::clamp(stretch, -most_stretch, most_stretch) : 0;
    guess.amplitude = report.amplitude;
    guess.misfit = report.misfit;
    guess.esn0 = report.esn0;
    guess.score = d_demodulator.detector.score(0);
    return report.timing.value * step;
}

void parameter_search::refine(acquisition_result& guess, std::size_t symbols, int rounds)
{
    d_demodulator.begin(symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    for (int round = 0; round < rounds; ++round)
        guess.position += improve(guess, round < wide_rounds);
    guess.symbols = symbols;
    guess.verdict = verdict();
}

void parameter_search::train(acquisition_result& guess, std::size_t symbols, int rounds)
{
    d_demodulator.begin(symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    // The channel's estimate takes up any error in timing.
    for (int round = 0; round < rounds; ++round) {
        improve(guess, round + 1 < rounds);
        d_source.learn(d_demodulator.remodulate(0), 0, 0);
    }
    improve(guess, false);
    guess.verdict = verdict();
}

void parameter_search::keep_better(std::optional<acquisition_result>& best,
                                   const acquisition_result& other) const
{
    if (other.verdict != fit::none && std::abs(other.frequency) <= d_max_offset &&
        (!best || std::pair(other.verdict, other.score) > std::pair(best->verdict, best->score)))
        best = other;
}

//! Where in the window a part is least like a tone, as a run of equal bits is.
double parameter_search::liveliest_part(const request& asked)
{
    d_demodulator.begin(asked.symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    d_demodulator.load(0, placement{ asked.position, d_shape.symbol_samples, asked.frequency });
    const std::size_t each = d_shape.working_samples();
    std::pair<float, double> best{ HUGE_VALF, 0 };
    for (std::size_t first = 0; first + part_symbols <= asked.symbols; first += 2 * edge_symbols)
        best = std::min(
            best,
            { tone_share(d_demodulator.samples_of(0).subspan(first * each, part_symbols * each),
                         each),
              static_cast<double>(first) + static_cast<double>(part_symbols) / 2 -
                  static_cast<double>(asked.symbols) / 2 });
    return best.second;
}

//! Finds the best fits to a part of the window, and then lets that grow.
std::optional<acquisition_result> parameter_search::search_other_clocks(const request& asked,
                                                                        bool wanders)
{
    std::optional<acquisition_result> best;
    const double offset = liveliest_part(asked);
    request part = asked;
    part.position += offset * d_shape.symbol_samples;
    part.symbols = std::min(part_symbols, asked.symbols);
    part.widely = true;
    guesses all;
    for (const double stretch : stretches)
        for (acquisition_result& guess : best_guesses(part, stretch, wanders)) {
            refine(guess, part.symbols, refining_rounds);
            all.push_back(guess);
        }
    sort_by_score(all);
    all.resize(grown_guesses);
    for (acquisition_result& guess : all) {
        double away = offset; // from the window's middle, by an even number of symbols
        for (std::size_t symbols = part.symbols; symbols < asked.symbols;) {
            symbols = std::min(symbols / 8 * 12, asked.symbols);
            const auto room = static_cast<double>(asked.symbols - symbols) / 2;
            const double next = std::clamp(away, -room, room);
            guess.position += (next - away) * d_shape.symbol_samples * (1 + guess.stretch);
            away = next;
            refine(guess, symbols, wide_rounds);
        }
        refine(guess, asked.symbols, refining_rounds);
        keep_better(best, guess);
    }
    return best;
}

std::optional<acquisition_result> parameter_search::find(const request& asked)
{
    std::optional<acquisition_result> best;
    const auto search = [&](double centre, bool widely) {
        for (acquisition_result& guess :
             best_guesses({ asked.position, centre, asked.symbols, widely, false }, 0)) {
            refine(guess, asked.symbols, refining_rounds);
            keep_better(best, guess);
        }
    };
    const bool quaternary = d_shape.order > 2;
    search(asked.frequency, asked.widely && !quaternary);
    // Unbalanced data moves the spectrum's centroid, and with M = 4 wrong frequencies fit too.
    if (quaternary && best)
        search(best->frequency, true);
    const auto is_doubtful = [&] {
        return asked.thorough && (!best || !best->good() || best->misfit > doubtful_misfit);
    };
    if (quaternary && best && is_doubtful())
        search(best->frequency + quaternary_spacing / 2, true);
    if (is_doubtful())
        if (const auto other = search_other_clocks(asked, false))
            keep_better(best, *other);
    if (asked.thorough && (!best || !best->good()))
        if (const auto other = search_other_clocks(asked, true); other && other->good())
            keep_better(best, *other);
    return best;
}

} // namespace gr::aerocpm
