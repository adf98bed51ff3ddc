// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/signal_search.h"

#include "dsp/vector_ops.h"
#include "serial/psp/burst_finder.h"
#include "serial/psp/tone_profile.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::size_t edge_symbols = parameter_search::edge_symbols;

//! A band of noise seldom stands this far above the floor, and a signal at threshold always does.
constexpr float least_over_floor = 1.55F;
//! The envelope's dispersion() is below this for a signal at threshold, and seldom for noise.
constexpr float noisy_envelope = 0.8F;
//! Below this dispersion a band surely holds a signal, and is worth a longer search.
constexpr float steady_envelope = 0.55F;
//! Below this dispersion a signal has neither echoes nor much noise.
constexpr float clean_envelope = 0.06F;
//! If the power's centre lies this share of a window late, the burst starts after the middle.
constexpr double late_start = 0.22;
constexpr std::size_t shortest_searched_burst = 20;
//! A gate leaves this many symbols on each side of a burst, for the error in its edges.
constexpr double gate_margin = 2;

//! A part of a window is a tone if its tone share exceeds this times the signal's share of power.
constexpr float like_a_tone = 0.78F;
//! Echoes add to the envelope's ripple, so the signal's share of power is taken as at least this.
constexpr float least_signal_share = 0.5F;
//! Three equal symbols in a row reach this share of the waveform's swing, or more.
constexpr double full_swing = 0.8;
//! A DC estimate is reconsidered if the alternative differs by this share of the band's power.
constexpr float strong_dc = 0.1F;

//! The rounds of detection and channel estimation, after an unequalised lock and a blind start.
constexpr int plain_rounds = 2, blind_rounds = 6;
//! Finding the filters of a blind start takes about as long as this much of the detector's work.
constexpr double blind_start_work = 2e5;
//! A blind start ends the search if it reaches this share of the SNR that its envelope shows.
constexpr float convincing_share = 0.6F;
//! A channel fitted to an unequalised lock's few symbols overfits, so its filter must raise the
//! Es/N0 by more than this factor.
constexpr float least_gain = 1.4F;
//! A filter must lower the dispersion by this factor, which is more than removing noise alone does.
constexpr float least_steadying = 1.3F;
//! Overfitting inflates such a lock's SNR by about this factor, compared with a blind start's.
constexpr float plain_overfit = 1.25F;

//! True if the power changes slowly, as that of narrowband noise does. A signal's power changes
//! about as much over one symbol as over several, whether noise or echoes make it ripple.
bool changes_slowly(span<const float> powers)
{
    constexpr std::size_t far = 4;
    constexpr float least_near_share = 0.62F;
    float near_change = 0;
    float far_change = 0;
    for (std::size_t k = far; k < powers.size(); ++k) {
        near_change += std::abs(powers[k] - powers[k - 1]);
        far_change += std::abs(powers[k] - powers[k - far]);
    }
    return near_change < least_near_share * far_change;
}

double weighted_variance(span<const float> x, span<const float> weights)
{
    double total = 1e-300;
    double sum = 0;
    double squares = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
        const double weight = weights[i];
        total += weight;
        sum += weight * x[i];
        squares += weight * x[i] * x[i];
    }
    return squares / total - std::pow(sum / total, 2);
}

//! The tone share above which a part of a window is a tone. For a constant envelope in noise, the
//! signal's share of the power is sqrt(1 - dispersion).
float tone_threshold(float envelope)
{
    return like_a_tone * std::max(std::sqrt(std::max(1 - envelope, 0.0F)), least_signal_share);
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

} // namespace

signal_search::signal_search(const waveform& shape,
                             const search_band& band,
                             const sample_history& history)
    : d_shape(shape),
      d_source(shape, history),
      d_parameters(shape, band, d_source),
      d_budget(shape)
{
    d_scanners.reserve(history.antennas());
    for (std::size_t a = 0; a < history.antennas(); ++a)
        d_scanners.emplace_back(shape, history, a, band);
}

void signal_search::restart()
{
    for (std::size_t a = 0; a < d_scanners.size(); ++a) {
        d_scanners[a].restart();
        d_source.set_dc(a, 0);
    }
    d_budget.reset();
    d_echo_candidate.reset();
}

void signal_search::take_dc(const channel_state& from)
{
    for (std::size_t a = 0; a < d_scanners.size(); ++a)
        d_source.set_dc(a, from.antennas[a].dc);
}

void signal_search::probe(double position, double frequency)
{
    d_probe.resize(window * d_shape.working_samples());
    d_source.read({ position, d_shape.symbol_samples, frequency }, d_probe);
}

parameter_search::request signal_search::isolate_burst(double position, double frequency)
{
    const std::size_t each = d_shape.working_samples();
    const double symbol = d_shape.symbol_samples;
    const auto move_by = [&](double symbols) {
        position += symbol * symbols;
        probe(position, frequency);
        return first_burst(symbol_powers(d_probe, each));
    };
    const auto place_of = [&](std::size_t k) {
        return position + (static_cast<double>(k) - window / 2.0) * symbol;
    };
    time_gate gate = d_source.gate();
    const auto narrow = [&](symbol_run burst) {
        if (burst.first > 0)
            gate.from = std::max(gate.from, place_of(burst.first) - gate_margin * symbol);
        if (burst.end < window)
            gate.to = std::min(gate.to, place_of(burst.end) + gate_margin * symbol);
    };

    // The result must lie within its burst, even if that starts late in the window.
    symbol_run burst = first_burst(symbol_powers(d_probe, each));
    narrow(burst);
    if (const double centre = power_centre(d_probe); burst.size() == window && centre > late_start)
        narrow(burst = move_by(std::round(window * centre)));
    if (burst.first > 0 && burst.end == window)
        narrow(burst = move_by(static_cast<double>(burst.first)));
    d_source.set_gate(gate);
    d_probe.resize(burst.end * each);
    d_probe.erase(d_probe.begin(),
                  d_probe.begin() + static_cast<std::ptrdiff_t>(burst.first * each));
    // A short burst gets a lead-in and lead-out outside itself, so that all its symbols count.
    const std::size_t symbols = std::min((burst.size() + 2 * edge_symbols) / 4 * 4, window);
    return { place_of((burst.first + burst.end) / 2), frequency, symbols, false };
}

//! Noise that is no wider than the signal fits about as well as a signal at threshold. But the
//! envelope of noise is seldom steady in two consecutive windows.
bool signal_search::stays_steady(const parameter_search::request& asked)
{
    probe(asked.position + window * d_shape.symbol_samples, asked.frequency);
    return dispersion(d_probe) < noisy_envelope;
}

// Echoes make the envelope ripple, so a filter that undoes them must steady it. A filter that has
// only fitted a burst's edge or a repeating pattern does not.
bool signal_search::filter_steadies(const acquisition_result& found)
{
    const double later = found.position + window / 2.0 * d_shape.symbol_samples;
    probe(later, found.frequency);
    const float filtered = dispersion(d_probe);
    d_source.antenna(d_source.best_antenna())
        .read({ later, d_shape.symbol_samples, found.frequency }, d_probe);
    return dispersion(d_probe) > least_steadying * filtered;
}

void signal_search::complete(acquisition_result& found)
{
    // The trackers take the carrier's phase from their first window, which must not be a tone.
    probe(found.position, found.frequency);
    const tone_profile tones(d_probe, d_shape);
    if (tones.most_share > like_a_tone && found.symbols > parameter_search::part_symbols)
        found.position +=
            2 * std::trunc(tones.most_modulated / 2) * d_shape.symbol_samples * (1 + found.stretch);
    found.gate = d_source.gate();
    found.channel = d_source.channel();
    found.antenna = d_source.selected();
}

//! The estimated DC may be the signal's own tone. The right estimate gives the steadier envelope.
void signal_search::reconsider_dc(std::size_t antenna, double position, double frequency)
{
    const cfloat dc = d_source.dc(antenna);
    const cfloat other = d_scanners[antenna].quiet_dc();
    if (std::norm(dc - other) * static_cast<float>(d_probe.size()) <= strong_dc * energy(d_probe))
        return;
    // Samples far from the present DC estimate tell the two estimates apart, so they weigh most.
    const std::vector<float> weights = symbol_powers(d_probe, 1);
    d_source.set_dc(antenna, other);
    probe(position, frequency);
    if (weighted_variance(symbol_powers(d_probe, 1), weights) < weighted_variance(weights, weights))
        return;
    d_source.set_dc(antenna, dc);
    probe(position, frequency);
}

std::optional<acquisition_result> signal_search::try_frequency(std::size_t antenna,
                                                               double position,
                                                               double frequency,
                                                               bool stands_out)
{
    const time_gate given = d_source.gate();
    d_source.select(antenna);
    probe(position, frequency);
    if (stands_out)
        reconsider_dc(antenna, position, frequency);
    // A notch on one of a signal's frequencies keys it on and off, so the whole window is measured.
    const float envelope = dispersion(d_probe);
    search_budget::band observed{ antenna, frequency, energy(d_probe), envelope };
    // Fill must not use up the tries that a sync word needs.
    const bool is_fill = stands_out && is_mostly_fill(d_probe, d_shape.working_samples());
    if ((is_fill || d_shape.order > 2) && envelope < steady_envelope)
        observed.lacks_outer_levels = widest_swing(d_probe, d_shape.working_samples()).size <
                                      full_swing * d_shape.swing() * d_shape.allowed_h_scale(0);
    search_budget::band& known =
        stands_out || envelope < noisy_envelope ? d_budget.find(observed) : observed;
    const bool may_have_echoes = d_shape.equalizes && envelope > clean_envelope &&
                                 d_budget.allows(search_budget::echoes, known);
    const bool is_modulated = stands_out && (may_have_echoes || envelope < steady_envelope) &&
                              tone_profile(d_probe, d_shape).least_share < tone_threshold(envelope);
    const bool is_distorted = may_have_echoes && is_modulated && !is_fill;
    d_carrier_seen = d_carrier_seen || (stands_out && envelope < steady_envelope);
    if (is_modulated && envelope < steady_envelope && !d_signal_seen)
        d_signal_seen = frequency;

    std::optional<acquisition_result> found = try_burst(position, frequency, known);
    if (found && !found->good()) {
        // A pattern that fits without a filter has no echoes, and only needs the next sync word.
        if (!parameter_search::is_doubtful(found))
            return {};
        found.reset();
    }
    const bool is_clean = found && !found->wanders && train_on(*found);
    if (found) {
        complete(*found);
        d_echo_candidate.reset();
    }
    if (!is_clean && !d_echo_candidate && (is_distorted || d_source.filters()) &&
        d_budget.take(search_budget::echoes, known))
        d_echo_candidate = { antenna, position, frequency, given };
    return found;
}

//! Searches the first burst of the window in d_probe.
std::optional<acquisition_result>
signal_search::try_burst(double position, double frequency, search_budget::band& known)
{
    if (!d_budget.allows(search_budget::stated, known))
        return {};
    parameter_search::request asked = isolate_burst(position, frequency);
    const std::size_t each = d_shape.working_samples();
    const float envelope = dispersion(d_probe);
    const bool is_steady = envelope < steady_envelope;
    if (d_probe.size() < shortest_searched_burst * each || envelope > noisy_envelope ||
        (envelope > clean_envelope && changes_slowly(symbol_powers(d_probe, each)) &&
         !(is_steady && d_probe.size() == window * each && is_mostly_fill(d_probe, each))))
        return {};
    const tone_profile tones(d_probe, d_shape);
    if (tones.least_share > tone_threshold(envelope) || !(is_steady || stays_steady(asked)))
        return {};
    const int failures = known.tries[search_budget::stated];
    asked.widely = !d_shape.is_biphase && (failures % 2 == 1 || (is_steady && failures == 0));
    asked.most_modulated = tones.most_modulated;
    const bool has_tone = tones.most_share > tone_threshold(envelope);
    asked.is_sparse =
        is_steady && !d_shape.is_biphase && (has_tone || is_mostly_fill(d_probe, each));
    if (asked.is_sparse && (d_shape.order > 2 || !has_tone)) {
        // The sync word swings further than the fill does, or else it breaks the repetition.
        const widest_swing swing(d_probe, each);
        const tone_profile fill = tone_profile::of_fill(d_probe, d_shape);
        const bool stands_out = swing.usual_size < full_swing * swing.size;
        if (!stands_out && d_shape.order > 2 && fill.least_share > tone_threshold(envelope))
            return {};
        asked.most_modulated = stands_out ? swing.middle : fill.most_modulated;
    }

    d_budget.take(search_budget::stated, known);
    double work = d_parameters.work();
    std::optional<acquisition_result> found = d_parameters.find(asked);
    d_budget.charge(search_budget::stated, d_parameters.work() - work);
    if (is_steady && parameter_search::is_doubtful(found) &&
        d_budget.take(search_budget::wider, known)) {
        work = d_parameters.work();
        d_parameters.widen(asked, found);
        d_budget.charge(search_budget::wider, d_parameters.work() - work);
    }
    return found;
}

//! Trains the source's equaliser where that helps. Returns true if the channel is free of echoes.
bool signal_search::train_on(acquisition_result& found)
{
    if (found.symbols < window / 2 || (!d_shape.equalizes && d_source.antennas() == 1))
        return true;
    probe(found.position, found.frequency);
    const bool shows_echoes = !is_mostly_fill(d_probe, d_shape.working_samples()) &&
                              tone_profile(d_probe, d_shape).most_share < like_a_tone;
    if (!shows_echoes && d_source.antennas() == 1)
        return true;
    acquisition_result trained = found;
    d_parameters.train(trained, found.symbols, plain_rounds);
    const bool has_echoes = d_source.filters();
    const bool gains =
        !has_echoes ||
        (shows_echoes && trained.esn0 >= std::max(clear_esn0, least_gain * found.esn0) &&
         filter_steadies(trained));
    if (trained.good() && gains && !d_source.is_bypassed())
        found = trained;
    else
        d_source.select(d_source.selected());
    return trained.good() && !has_echoes;
}

std::optional<acquisition_result> signal_search::search_occupied(double position, time_gate gate)
{
    d_echo_candidate.reset();
    const double half = window / 2.0 * d_shape.symbol_samples;
    const time_gate part{ std::max(position - half, gate.from),
                          std::min(position + half, gate.to) };
    std::vector<std::pair<spectrum_scanner::band, std::size_t>> bands;
    for (std::size_t a = 0; a < d_scanners.size(); ++a)
        for (const spectrum_scanner::band& each :
             d_scanners[a].scan(part, d_source.dc(a), least_over_floor))
            bands.emplace_back(each, a);
    if (d_scanners.size() > 1)
        std::stable_sort(bands.begin(), bands.end(), [](const auto& a, const auto& b) {
            return a.first.over_floor > b.first.over_floor;
        });
    for (const auto& [band, antenna] : bands) {
        d_source.set_gate(gate);
        if (auto found = try_frequency(antenna, position, band.frequency, band.stands_out()))
            return found;
    }
    return {};
}

std::optional<acquisition_result> signal_search::search(double position, time_gate gate)
{
    d_budget.advance(window / 2.0);
    if (d_signal_seen && d_budget.is_spent(search_budget::scanning))
        return {};
    d_signal_seen.reset();
    d_carrier_seen = false;
    auto found = search_occupied(position, gate);
    if (d_signal_seen)
        d_budget.charge(search_budget::scanning, d_budget.scan_work());
    for (std::size_t a = 0; !found && a < d_scanners.size(); ++a)
        d_source.set_dc(a, d_scanners[a].idle_dc(d_source.dc(a)));
    return found;
}

std::optional<acquisition_result>
signal_search::reacquire(std::size_t antenna, double position, double frequency)
{
    d_echo_candidate = { antenna, position, frequency, {} };
    return search_equalized({});
}

double signal_search::echo_reach() const
{
    return window / 2.0 +
           std::floor(blind_start::block / static_cast<double>(d_shape.working_samples()));
}

std::optional<acquisition_result>
signal_search::search_equalized(std::optional<acquisition_result> plain)
{
    const echo_candidate place = *std::exchange(d_echo_candidate, std::nullopt);
    const std::size_t each = d_shape.working_samples();
    const double symbol = d_shape.symbol_samples;
    const double middle = place.position + (echo_reach() + window / 2.0) / 2 * symbol;
    d_source.set_gate(place.gate);
    d_probe.resize(blind_start::block);
    d_source.antenna(place.antenna).read({ middle, symbol, place.frequency }, d_probe);

    if (is_mostly_fill(d_probe, each))
        return plain;

    const double work = d_parameters.work();
    std::optional<acquisition_result> best = std::move(plain);
    float best_snr = !best                  ? 0
                     : best->channel.echoes ? best->channel.snr() / plain_overfit
                                            : best->esn0 / static_cast<float>(each);
    const std::size_t training = adaptive_equalizer::bins / each / 4 * 4;
    for (const blind_start::candidate& start : d_blind.find(d_probe)) {
        d_source.select(place.antenna, start.filter, place.frequency);
        const double centroid = place.frequency + start.centroid * static_cast<double>(each);
        const parameter_search::request asked{ middle, centroid, window, true };
        std::optional<acquisition_result> found = d_parameters.find(asked);
        if (parameter_search::is_doubtful(found))
            d_parameters.widen(asked, found);
        if (!found || !found->is_distinct)
            continue;
        d_parameters.train(*found, training, blind_rounds);
        if (!found->good() || found->esn0 < clear_esn0 || d_source.snr() <= best_snr ||
            (d_source.filters() && !filter_steadies(*found)))
            continue;
        complete(*found);
        best = std::move(found);
        best_snr = d_source.snr();
        if (best->esn0 * start.dispersion > convincing_share * 2 * static_cast<float>(each))
            break;
    }
    d_budget.charge(search_budget::echoes, d_parameters.work() - work + blind_start_work);
    return best;
}

} // namespace gr::aerocpm
