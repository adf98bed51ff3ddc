// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/signal_search.h"

#include "unframed/burst_finder.h"
#include "util/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr std::size_t edge_symbols = parameter_search::edge_symbols;

//! A signal at threshold has less dispersion than this, and noise seldom does.
constexpr float noisy_envelope = 0.8F;
//! Below this it is surely a signal, and worth a longer search.
constexpr float steady_envelope = 0.55F;
//! Below this it has neither echoes nor much noise.
constexpr float clean_envelope = 0.06F;
//! If the power's centre lies this share of a window late, the burst starts after the middle.
constexpr double late_start = 0.22;
constexpr std::size_t shortest_burst = 20;
//! A gate leaves so many symbols round a burst, for the error in its edges.
constexpr double gate_margin = 2;

//! A frequency that has failed waits for up to so many windows, which is well within what the
//! receiver goes back for.
constexpr int longest_wait = 16;
//! Failures after which a frequency gets the longer search only at every fourth try.
constexpr int thorough_tries = 4;
//! A blind start takes as long as demodulating 500 windows.
constexpr int first_blind_wait = 8, longest_blind_wait = 1024;

//! Echoes do not make a tone.
constexpr float echo_tone_share = 0.9F;
//! Rounds of detection and channel estimation, after a plain lock and after a blind start.
constexpr int plain_rounds = 2, blind_rounds = 6;
//! A blind start ends the search if it reaches this share of the SNR that its envelope shows.
constexpr float convincing_share = 0.6F;
//! A plain lock's channel is fitted to few symbols, which flatters it. It must gain more than this.
constexpr float least_gain = 1.4F;
//! It is flattered by about this against a blind start's.
constexpr float plain_flattery = 1.25F;

//! The power of narrowband noise does. A signal's changes about as much from one symbol to the next
//! as over many, whether noise or echoes make it ripple.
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
                             double max_offset,
                             const sample_history& history)
    : d_shape(shape),
      d_source(shape, history),
      d_parameters(shape, max_offset, d_source),
      d_blind(adaptive_equalizer::bins)
{
    d_scanners.reserve(history.antennas());
    for (std::size_t a = 0; a < history.antennas(); ++a)
        d_scanners.emplace_back(shape, history, a, max_offset);
}

void signal_search::restart()
{
    for (std::size_t a = 0; a < d_scanners.size(); ++a) {
        d_scanners[a].restart();
        d_source.set_dc(a, 0);
    }
    forget_failures();
    d_suspicion.reset();
}

void signal_search::forget_failures()
{
    d_backoffs.clear();
    d_blind_backoffs.clear();
}

void signal_search::take_dc(const channel_state& from)
{
    for (std::size_t a = 0; a < d_scanners.size(); ++a)
        d_source.set_dc(a, from.antennas[a].dc);
}

void signal_search::give_dc(channel_state& to) const
{
    for (std::size_t a = 0; a < d_scanners.size(); ++a)
        to.antennas[a].dc = d_source.dc(a);
}

void signal_search::probe(double position, double frequency)
{
    d_probe.resize(window * d_shape.working_samples());
    d_source.read({ position, d_shape.symbol_samples, frequency }, d_probe, d_scratch);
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
    // Of a short burst, every symbol should count.
    const std::size_t symbols = std::min((burst.size() + 2 * edge_symbols) / 4 * 4, window);
    return { place_of((burst.first + burst.end) / 2), frequency, symbols, false, false };
}

//! Noise that is no wider than the signal fits it about as well as a signal at threshold does. But
//! its envelope is seldom steady twice in a row.
bool signal_search::stays_steady(const parameter_search::request& asked)
{
    probe(asked.position + window * d_shape.symbol_samples, asked.frequency);
    return dispersion(d_probe) < noisy_envelope;
}

void signal_search::complete(acquisition_result& found) const
{
    found.gate = d_source.gate();
    found.channel = d_source.channel();
    found.antenna = d_source.selected();
}

std::optional<acquisition_result> signal_search::try_frequency(std::size_t antenna,
                                                               double position,
                                                               double frequency,
                                                               bool stands_out)
{
    const time_gate given = d_source.gate();
    const std::size_t each = d_shape.working_samples();
    d_source.select(antenna);
    probe(position, frequency);
    // A notch on one of its frequencies keys a signal on and off, so this is of the whole window.
    const bool is_distorted = d_shape.equalizes && stands_out &&
                              dispersion(d_probe) > clean_envelope &&
                              tone_share(d_probe, each) < echo_tone_share;
    const float power = energy(d_probe);

    std::optional<acquisition_result> found = try_burst(antenna, position, frequency);
    const bool is_clean = found && !found->wanders && train_on(*found);
    if (found) {
        complete(*found);
        d_suspicion.reset();
    }
    if (!is_clean && !d_suspicion && (is_distorted || d_source.filters())) {
        backoff& known = d_blind_backoffs.at(antenna, frequency, power);
        if (found || known.is_due()) {
            d_suspicion = { antenna, position, frequency, given };
            known.wait =
                std::min(first_blind_wait << std::min(known.failures++, 8), longest_blind_wait);
        }
    }
    return found;
}

//! Of the first burst in the window that d_probe holds. It gives only a good fit.
std::optional<acquisition_result>
signal_search::try_burst(std::size_t antenna, double position, double frequency)
{
    parameter_search::request asked = isolate_burst(position, frequency);
    const std::size_t each = d_shape.working_samples();
    const float envelope = dispersion(d_probe);
    const float power = energy(d_probe) / static_cast<float>(d_probe.size());
    const bool is_steady = envelope < steady_envelope;
    if (d_probe.size() < shortest_burst * each || envelope > noisy_envelope ||
        (envelope > clean_envelope && changes_slowly(symbol_powers(d_probe, each))) ||
        !(is_steady || stays_steady(asked)))
        return {};
    backoff& known = d_backoffs.at(antenna, frequency, power);
    if (!known.is_due())
        return {};
    asked.widely = known.failures % 2 == 1 || (is_steady && known.failures == 0);
    asked.thorough =
        is_steady && (known.failures < thorough_tries || known.failures % thorough_tries == 0);
    // The wait doubles with every second failure.
    known.wait = std::min((1 << std::min(++known.failures / 2, longest_wait)) - 1, longest_wait);
    const std::optional<acquisition_result> found = d_parameters.find(asked);
    return found && found->good() ? found : std::nullopt;
}

//! Gives the source the channel, where that helps. Returns whether it is free of echoes.
bool signal_search::train_on(acquisition_result& found)
{
    if (found.symbols < window / 2 || (!d_shape.equalizes && d_source.antennas() == 1))
        return true;
    acquisition_result trained = found;
    d_parameters.train(trained, found.symbols, plain_rounds);
    const bool has_echoes = d_source.filters();
    const bool gains = !has_echoes || trained.esn0 >= std::max(clear_esn0, least_gain * found.esn0);
    if (trained.good() && gains && !d_source.is_bypassed())
        found = trained;
    else
        d_source.select(d_source.selected());
    return trained.good() && !has_echoes;
}

std::optional<acquisition_result> signal_search::look_again(double position, time_gate gate)
{
    d_suspicion.reset();
    const double half = window / 2.0 * d_shape.symbol_samples;
    const time_gate part{ std::max(position - half, gate.from),
                          std::min(position + half, gate.to) };
    std::vector<std::pair<spectrum_scanner::band, std::size_t>> bands;
    for (std::size_t a = 0; a < d_scanners.size(); ++a)
        for (const spectrum_scanner::band& each : d_scanners[a].scan(part, d_source.dc(a)))
            bands.emplace_back(each, a);
    if (d_scanners.size() > 1)
        std::stable_sort(bands.begin(), bands.end(), [](const auto& a, const auto& b) {
            return a.first.over_floor > b.first.over_floor;
        });
    for (const auto& [band, antenna] : bands) {
        d_source.set_gate(gate);
        if (auto found = try_frequency(antenna, position, band.frequency, band.stands_out())) {
            forget_failures();
            return found;
        }
    }
    return {};
}

std::optional<acquisition_result> signal_search::look(double position, time_gate gate)
{
    auto found = look_again(position, gate);
    for (std::size_t a = 0; !found && a < d_scanners.size(); ++a)
        d_source.set_dc(a, d_scanners[a].idle_dc(d_source.dc(a)));
    return found;
}

std::optional<acquisition_result>
signal_search::second_opinion(std::size_t antenna, double position, double frequency)
{
    d_suspicion = { antenna, position, frequency, {} };
    return look_through_echoes({});
}

double signal_search::echo_reach() const
{
    return window / 2.0 +
           std::floor(blind_start::block / static_cast<double>(d_shape.working_samples()));
}

std::optional<acquisition_result>
signal_search::look_through_echoes(std::optional<acquisition_result> plain)
{
    const suspicion place = *std::exchange(d_suspicion, std::nullopt);
    const std::size_t each = d_shape.working_samples();
    const double symbol = d_shape.symbol_samples;
    const double middle = place.position + (echo_reach() + window / 2.0) / 2 * symbol;
    d_source.set_gate(place.gate);
    d_probe.resize(blind_start::block);
    d_source.antenna(place.antenna).read({ middle, symbol, place.frequency }, d_probe, d_scratch);

    std::optional<acquisition_result> best = std::move(plain);
    float best_snr = !best                  ? 0
                     : best->channel.echoes ? best->channel.snr() / plain_flattery
                                            : best->esn0 / static_cast<float>(each);
    const std::size_t training = adaptive_equalizer::bins / each / 4 * 4;
    for (const blind_start::candidate& start : d_blind.find(d_probe)) {
        d_source.select(place.antenna, start.filter, place.frequency);
        const double centroid = place.frequency + start.centroid * static_cast<double>(each);
        std::optional<acquisition_result> found =
            d_parameters.find({ middle, centroid, window, true, true });
        if (!found)
            continue;
        d_parameters.train(*found, training, blind_rounds);
        if (!found->good() || found->esn0 < clear_esn0 || d_source.snr() <= best_snr)
            continue;
        complete(*found);
        best = std::move(found);
        best_snr = d_source.snr();
        forget_failures();
        if (best->esn0 * start.dispersion > convincing_share * 2 * static_cast<float>(each))
            break;
    }
    return best;
}

} // namespace gr::aerocpm
