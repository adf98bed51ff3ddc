// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/parameter_search.h"

#include "serial/common/blind_start.h"
#include "serial/psp/tone_profile.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

// The grid's frequency steps are in cycles per symbol. Refinement pulls in from half a step.
constexpr double binary_spacing = 0.04, wandering_spacing = 0.1;
//! With indices in sixteenths, the false fits tend to lie 1/32 cycle per symbol apart, so a grid
//! through one of them meets the true frequency exactly.
constexpr double quaternary_spacing = 1.0 / 64;
//! The window is read again when the grid is this many cycles per symbol from the filter's centre.
constexpr double filter_reach = 0.2;
//! A few modulated symbols weigh little against a tone that is off the grid, so the grid for a
//! sparse window is finer by this factor.
constexpr double sparse_refinement = 2;
constexpr double h_grid_step = 0.15;
//! Adding this fraction before truncation gives a remainder of 0.6 steps in h a step of its own.
constexpr double h_rounding = 0.4;
//! A narrow search covers the swing divided by this: the centroid's usual error with balanced data.
constexpr double binary_narrowing = 5, quaternary_narrowing = 12;
//! The carrier loops' gains for the grid search, wide enough for half a step in frequency.
constexpr float binary_gain = loop_gain(1.0 / 14), quaternary_gain = loop_gain(1.0 / 22);
//! A repeating pattern fits several hypotheses equally. Each loses this share of its score per unit
//! of distance from the grid's middle, so the nearest wins.
constexpr float distance_penalty = 1e-3F;

//! Refinement converges in this many rounds, of which `wide_rounds` use a wider carrier loop.
constexpr int refining_rounds = 5, wide_rounds = 2;
//! The weight of the prior on h, times the tolerance squared. The prior damps the updates of h,
//! which a misplaced window would send astray.
constexpr double h_prior_weight = 40;

//! These clock errors are tried on a part of the window, where the nearest slips by 0.2 symbol.
constexpr std::array<double, 5> stretches{ 0, 0.009, -0.009, 0.018, -0.018 };
constexpr double most_stretch = 0.025;
constexpr std::size_t grown_guesses = 3;
//! A fit with more than this share of the allowed phase error may have a wrong clock.
constexpr float doubtful_phase_error = 0.5F;
//! A clock counts as nominal within this many standard deviations. Most clocks are nominal, and the
//! tracker finds small errors.
constexpr double clock_significance = 3;

//! If the nominal clock fits too, another clock must give this many times the Es/N0.
constexpr float clearly_better = 1.1F;

//! A fit must explain this share of the signal power that the envelope shows. Otherwise a fit to
//! one spectral line could pass for a weak signal.
constexpr float least_explained = 0.7F;

//! Even the shortest sync words have this many transitions.
constexpr std::size_t least_changes = 6;
//! A decision is unsure below this LLR.
constexpr float unsure_llr = 3;
//! A window is a tone if every part has this tone share. The threshold falls by noise_fitting /
//! (Es/N0), because alternating symbols can fit a weak tone together with its noise.
constexpr float clean_tone_share = 0.85F, least_tone_share = 0.4F, noise_fitting = 2;

void sort_by_score(std::vector<acquisition_result>& guesses)
{
    std::sort(guesses.begin(), guesses.end(), [](const auto& a, const auto& b) {
        return a.score > b.score;
    });
}

} // namespace

parameter_search::parameter_search(const waveform& shape,
                                   const search_band& band,
                                   adaptive_equalizer& source)
    : d_shape(shape),
      d_band(band),
      d_source(source),
      d_demodulator(shape, source)
{
}

//! Returns the best hypotheses, at most one for each timing and parity, the highest score first.
parameter_search::guesses
parameter_search::best_guesses(const request& asked, double stretch, bool wanders)
{
    const double symbol = d_shape.symbol_samples * (1 + stretch);
    const bool binary = d_shape.order == 2;
    const float gain = wanders ? carrier_gains[0] : binary ? binary_gain : quaternary_gain;
    const double spacing = wanders ? wandering_spacing
                                   : (binary ? binary_spacing : quaternary_spacing) /
                                         (asked.is_sparse ? sparse_refinement : 1);
    // Fill can move the centroid to the signal's edge, and with M = 4 the grid's centre further.
    const double narrow = d_shape.swing() / (binary ? binary_narrowing : quaternary_narrowing);
    const double wide =
        d_shape.swing() / 2 * (asked.is_sparse ? d_shape.allowed_h_scale(HUGE_VAL) : 1);
    const auto reach = static_cast<int>(
        std::ceil((asked.widely ? wide + (binary ? 0 : narrow) : narrow) / spacing));
    const double h_spacing = h_grid_step / d_shape.indices[0];
    const auto h_reach = [&](double scale) {
        return static_cast<int>(std::abs(d_shape.allowed_h_scale(scale) - 1) / h_spacing +
                                h_rounding);
    };

    d_demodulator.begin(asked.symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    const auto position_of = [&](std::size_t timing) {
        return asked.position + static_cast<double>(timing) / timings * symbol;
    };
    double read_offset = HUGE_VAL;
    const auto read = [&](double offset) {
        read_offset = offset;
        for (std::size_t t = 0; t < timings; ++t) {
            d_demodulator.load(0, placement{ position_of(t), symbol, asked.frequency + offset });
            const span<const cfloat> window = d_demodulator.samples_of(0);
            d_timed[t].assign(window.begin(), window.end());
        }
    };

    constexpr std::size_t lanes = window_demodulator::lanes;
    const std::size_t parities = d_shape.indices.size();
    acquisition_result none{};
    none.score = std::numeric_limits<float>::lowest();
    guesses found(timings * parities, none);
    for (int step = -reach; step <= reach; step += lanes / timings) {
        const auto offset_of = [&](std::size_t lane) {
            return spacing * (step + static_cast<int>(lane / timings));
        };
        if (std::abs(offset_of(0) - read_offset) > filter_reach)
            read(offset_of(0) + filter_reach / 2);
        for (std::size_t lane = 0; lane < lanes; ++lane)
            d_demodulator.load(lane, d_timed[lane % timings], offset_of(lane) - read_offset);
        for (int h = -h_reach(0); h <= h_reach(HUGE_VAL); ++h)
            for (std::size_t parity = 0; parity < parities; ++parity) {
                d_demodulator.tune(1 + h * h_spacing, parity);
                d_demodulator.compare(gain);
                for (std::size_t lane = 0; lane < lanes; ++lane) {
                    const float penalty =
                        distance_penalty *
                        static_cast<float>(std::abs(h) + std::abs(offset_of(lane)));
                    const float score = d_demodulator.score(lane) * (1 - penalty);
                    acquisition_result& best = found[parity * timings + lane % timings];
                    if (score > best.score)
                        best = { position_of(lane % timings),
                                 asked.frequency + offset_of(lane),
                                 d_demodulator.h_scale(),
                                 parity,
                                 score,
                                 stretch,
                                 wanders };
                }
            }
    }
    sort_by_score(found);
    found.resize(binary && !asked.is_sparse ? 1 : found.size() / 2 + 1);
    return found;
}

//! True if the reliable decisions change often, and dwell on both outer levels with each index.
bool parameter_search::spans_swing(std::size_t symbols, float noise) const
{
    const std::size_t bits = d_shape.bits;
    const span<const float> llrs(d_demodulator.llrs(0), symbols * bits);
    const float unsure = unsure_llr * noise / 2;
    // Two equal bits in a row are an outer level if they are one symbol, or if M = 2.
    const std::size_t indices = d_shape.indices.size();
    std::vector<bool> has_outer_level(2 * indices);
    std::size_t changes = 0;
    for (std::size_t i = 1; i < llrs.size(); ++i) {
        if (std::min(std::abs(llrs[i - 1]), std::abs(llrs[i])) < unsure)
            continue;
        const bool is_change = (llrs[i - 1] > 0) != (llrs[i] > 0);
        changes += static_cast<std::size_t>(is_change);
        if (!is_change && (i + 1) % bits == 0)
            has_outer_level[i / bits % indices * 2 + (llrs[i] > 0 ? 1 : 0)] = true;
    }
    // A repeated word like 00FF fits two indices in either order, so the words must also differ.
    constexpr std::size_t word_bits = 16;
    std::size_t word_changes = indices == 1 ? least_changes : 0;
    for (std::size_t i = word_bits; i < llrs.size(); ++i)
        word_changes += static_cast<std::size_t>(llrs[i] * llrs[i - word_bits] < -unsure * unsure);
    return std::min(changes, word_changes) >= least_changes &&
           std::count(has_outer_level.begin(), has_outer_level.end(), false) == 0;
}

//! Sets `fits` and `is_distinct` from the window that was detected last.
void parameter_search::classify_fit(acquisition_result& guess, std::size_t symbols)
{
    const window_report& report = d_demodulator.report(0);
    const float signal = report.amplitude * report.amplitude;
    const float like_a_tone =
        std::max(clean_tone_share - noise_fitting / report.esn0, least_tone_share) * signal /
        (signal + report.noise);
    const tone_profile tones(d_demodulator.samples_of(0), d_shape);
    const float shown_share =
        std::sqrt(std::max(1 - dispersion(d_demodulator.samples_of(0)), 0.0F));
    guess.fits = report.good && !report.is_like_noise() &&
                 signal > least_explained * shown_share * (signal + report.noise);
    // With M = 4, biphase chips may use only the inner levels, but their centroid is the carrier.
    guess.is_distinct =
        tones.least_share < like_a_tone && ((d_shape.is_biphase && d_shape.order > 2) ||
                                            spans_swing(symbols - 2 * edge_symbols, report.noise));
}

double parameter_search::improve(acquisition_result& guess, bool wide_loop)
{
    const double step = d_shape.symbol_samples * (1 + guess.stretch);
    d_demodulator.load(0, placement{ guess.position, step, guess.frequency });
    d_demodulator.tune(guess.h_scale, guess.parity);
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
    // A few modulated symbols give an unreliable stretch, so they keep the nominal clock.
    const bool is_off = (guess.stretch != 0 || report.timed_symbols > part_symbols) &&
                        std::abs(stretch) * std::sqrt(report.stretch.weight) > clock_significance;
    guess.stretch = is_off ? std::clamp(stretch, -most_stretch, most_stretch) : 0;
    guess.amplitude = report.amplitude;
    guess.phase_error = report.phase_error;
    guess.esn0 = report.esn0;
    guess.score = d_demodulator.likelihood(0);
    return report.timing.value * step;
}

void parameter_search::refine(acquisition_result& guess, std::size_t symbols, int rounds)
{
    d_demodulator.begin(symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    for (int round = 0; round < rounds; ++round)
        guess.position += improve(guess, round < wide_rounds);
    guess.symbols = symbols;
    classify_fit(guess, symbols);
}

void parameter_search::train(acquisition_result& guess, std::size_t symbols, int rounds)
{
    d_demodulator.begin(symbols - 2 * edge_symbols, edge_symbols, edge_symbols);
    // The channel estimate absorbs any timing error, so the position is left alone.
    for (int round = 0; round < rounds; ++round) {
        improve(guess, round + 1 < rounds);
        d_source.train(d_demodulator.remodulate(0), 0);
    }
    improve(guess, false);
    classify_fit(guess, symbols);
}

void parameter_search::keep_better(std::optional<acquisition_result>& best,
                                   const acquisition_result& other) const
{
    if (d_band.contains(other.frequency) &&
        (!best || std::pair(other.fits, other.score) > std::pair(best->fits, best->score)))
        best = other;
}

//! Returns the part of the window that is least like a tone.
parameter_search::request parameter_search::most_modulated_part(const request& asked) const
{
    request part = asked;
    part.symbols = std::min(part_symbols, asked.symbols);
    // In a long burst, the modulated symbols may go on beyond the window.
    const auto room = static_cast<double>(asked.is_sparse && asked.symbols > 2 * part.symbols
                                              ? asked.symbols
                                              : asked.symbols - part.symbols) /
                      2;
    part.most_modulated = 2 * std::trunc(std::clamp(asked.most_modulated, -room, room) / 2);
    part.position += part.most_modulated * d_shape.symbol_samples;
    part.widely = true;
    return part;
}

//! Finds the best fits to a part of the window, and refines them as the part grows to the whole.
std::optional<acquisition_result> parameter_search::search_other_clocks(const request& asked,
                                                                        bool wanders)
{
    std::optional<acquisition_result> best;
    const request part = most_modulated_part(asked);
    guesses all;
    for (const double stretch : stretches)
        for (acquisition_result& guess : best_guesses(part, stretch, wanders)) {
            refine(guess, part.symbols, refining_rounds);
            all.push_back(guess);
        }
    sort_by_score(all);
    all.resize(grown_guesses);
    for (acquisition_result& guess : all) {
        double away = part.most_modulated; // An even offset in symbols from the window's middle.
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

//! The number of interleaved timing grids. With a wider swing a timing error turns the phase more,
//! so the timings must lie closer.
double parameter_search::timing_grids() const
{
    constexpr double widest_for_one_grid = 2.2, swing_per_grid = 1;
    return d_shape.swing() > widest_for_one_grid ? std::ceil(d_shape.swing() / swing_per_grid) : 1;
}

std::optional<acquisition_result> parameter_search::search_grid(const request& asked)
{
    request grid = asked;
    if (d_shape.order > 2 && !asked.is_sparse) {
        // Wrong frequencies fit too, and a wide grid through the nearest fit meets the true one.
        grid.widely = false;
        acquisition_result nearest = best_guesses(grid, 0).front();
        refine(nearest, asked.symbols, refining_rounds);
        grid.frequency = nearest.frequency;
        grid.position += std::remainder(nearest.position - asked.position, d_shape.symbol_samples);
        grid.widely = !d_shape.is_biphase;
    }
    std::optional<acquisition_result> best;
    const double grids = timing_grids();
    for (int done = 0; done < grids && is_doubtful(best); ++done) {
        for (acquisition_result& guess : best_guesses(grid, 0)) {
            refine(guess, asked.symbols, refining_rounds);
            keep_better(best, guess);
        }
        grid.position += d_shape.symbol_samples / timings / grids;
    }
    return best;
}

std::optional<acquisition_result> parameter_search::find(const request& asked)
{
    // The tracker starts in the middle of the window, and needs modulated symbols there.
    // Wide FSK has a large grid, which a part of the window makes affordable.
    if (!asked.is_sparse && timing_grids() == 1)
        return search_grid(asked);
    std::optional<acquisition_result> best = search_grid(most_modulated_part(asked));
    // With M = 4, a wrong frequency fits a short part nearly as well, so the limits are tighter.
    if (best && d_shape.order > 2)
        best->fits =
            best->fits && best->phase_error < doubtful_phase_error &&
            -best->phase_error < (best->esn0 > rippled_esn0 ? 2.0F : 1.0F) * doubtful_phase_error;
    else if ((!best || !best->fits) && timing_grids() == 1)
        return search_grid(asked);
    if (!best || !best->good())
        return best;
    acquisition_result grown = *best;
    refine(grown, asked.symbols, wide_rounds);
    return grown.good() && clearly_better * grown.esn0 > best->esn0 ? grown : best;
}

bool parameter_search::is_doubtful(const std::optional<acquisition_result>& found)
{
    return !found || !found->fits || found->phase_error > doubtful_phase_error;
}

void parameter_search::widen(const request& asked, std::optional<acquisition_result>& best)
{
    const auto consider = [&](const std::optional<acquisition_result>& other) {
        if (other && (!best || (other->fits && !best->fits) ||
                      (other->fits == best->fits && other->esn0 > clearly_better * best->esn0)))
            best = other;
    };
    // With M = 4, some wrong clock or wandering frequency fits any sync word amid fill.
    if (d_shape.order > 2 && asked.is_sparse)
        return;
    if (d_shape.order > 2 && best) {
        request between = asked;
        between.frequency = best->frequency + quaternary_spacing / 2;
        between.widely = true;
        for (acquisition_result& guess : best_guesses(between, 0)) {
            refine(guess, asked.symbols, refining_rounds);
            keep_better(best, guess);
        }
    }
    if (is_doubtful(best))
        consider(search_other_clocks(asked, false));
    if (!best || !best->fits)
        if (const auto other = search_other_clocks(asked, true); other && other->good())
            best = other;
}

} // namespace gr::aerocpm
