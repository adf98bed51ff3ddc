// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/bit_synchronizer.h"

#include "dsp/vector_ops.h"
#include "serial/psp/lock_overlap.h"

namespace gr::aerocpm {
namespace {

// The search keeps `look_back` symbols to track back through: two of the longest PCM frames, in
// case their fill is a tone and one sync word is missed. `most_look_back_samples` caps that length,
// but never below `least_look_back` symbols.
constexpr double look_back = 36'000, least_look_back = 8192, most_look_back_samples = 1 << 22;
//! The bit count survives a fade of up to this many symbols.
constexpr double longest_fade = 1024;
constexpr double half_window = signal_search::window / 2.0;
//! The search reads this many symbols beyond a window's middle.
constexpr double look_ahead = 4 * half_window;

//! A returning signal is the same one if it is within `same_frequency` cycles per symbol of its old
//! frequency, and within `same_timing` symbols of its old timing.
constexpr double same_frequency = 0.02, same_timing = 0.25;

//! A space of this many symbols between two bursts may hold a third.
constexpr double room_for_a_burst = 32;
//! At a pause, a burst is over if it ended at least this many symbols before the last sample.
constexpr double quiet_symbols = 12;
//! A burst of this many symbols comes from a transmitter, and is no chance fit.
constexpr std::size_t transmitter_symbols = 256;

//! An equalised signal below `doubtful_ebn0` is reacquired after `first_review` symbols, and then
//! at doubling intervals. The new lock replaces the old if it has `better_lock` times the Es/N0.
constexpr double doubtful_ebn0 = 10, better_lock = 1.7;
constexpr std::size_t first_review = 4096, longest_review_wait = 1 << 18;

//! Below `weak_ebn0` (8 dB), a lock's residual power may be `most_over_noise` times the noise.
constexpr double weak_ebn0 = 6.3, most_over_noise = 1.7;
//! Samples hold the locked signal if they have this share of its power, which an equaliser can
//! raise.
constexpr double least_raw_power = 0.75;

//! The tracker keeps this many symbols, so that the search can restart where the signal ended.
constexpr double tracking_look_back = 4 * burst_edge::loss_symbols;

} // namespace

bit_synchronizer::bit_synchronizer(const synchronizer_setup& setup)
    : tracking_synchronizer(setup.spec, setup.wanted, setup.history),
      d_search(d_shape, d_band, d_history),
      d_forward(d_shape, d_history, setup.workers, 1),
      d_backward(d_shape, d_history, setup.workers, -1)
{
    const double symbol = d_shape.symbol_samples;
    set_plan({ signal_search::window * symbol,
               std::clamp(most_look_back_samples, least_look_back * symbol, look_back * symbol),
               2 * longest_fade * symbol });
}

void bit_synchronizer::restart_search()
{
    d_search.restart();
    d_plain.reset();
    d_faded.reset();
}

void bit_synchronizer::pause()
{
    tracking_synchronizer::pause();
    if (d_state == state::searching)
        end_burst();
}

double bit_synchronizer::search_reach() const
{
    return (look_ahead + (d_search.suspects_echoes() ? d_search.echo_reach() : 0)) *
               d_shape.symbol_samples +
           static_cast<double>(d_search.margin());
}

bool bit_synchronizer::has_samples_to(double position) const
{
    return position + static_cast<double>(d_search.margin()) < static_cast<double>(d_history.end());
}

double bit_synchronizer::oldest_tracked() const
{
    return d_trial ? d_trial->candidate().position - d_plan.look_back
                   : d_forward.position() - tracking_look_back * d_shape.symbol_samples;
}

bool bit_synchronizer::search()
{
    d_plain = d_search.suspects_echoes()
                  ? d_search.search_equalized(std::move(d_plain))
                  : d_search.search(d_next_search, { d_delivered, HUGE_VAL });
    if (d_search.suspects_echoes())
        return false;
    if (d_search.carrier_seen())
        d_carrier_seen = d_next_search;
    if (const std::optional<double> frequency = d_search.signal_seen()) {
        d_stats.unfit_s += half_window / d_shape.symbol_rate;
        d_unfit_frequency = *frequency;
    }
    if (std::optional<acquisition_result> found = std::exchange(d_plain, {}))
        begin_trial(std::move(*found));
    return true;
}

void bit_synchronizer::begin_trial(acquisition_result found)
{
    d_work_before = d_forward.work();
    d_trial.emplace(d_shape,
                    d_forward,
                    d_backward,
                    std::move(found),
                    d_faded ? std::optional(d_faded->clock) : std::nullopt);
    d_state = state::trying;
}

// A wider waveform can pass for a weak signal, because the receiver's filter makes its envelope
// ripple like noise. The unfiltered envelope shows how little noise there really is.
bool bit_synchronizer::residual_exceeds_noise(const acquisition_result& start) const
{
    const double esn0 = d_forward.esn0() > 0 ? d_forward.esn0() : start.esn0;
    if (d_spec.fm_audio || d_history.antennas() > 1 || esn0 > weak_ebn0 * d_shape.bits)
        return false;
    const double samples = std::min(static_cast<double>(d_shape.working_samples()),
                                    static_cast<double>(d_shape.symbol_samples));
    const double unexplained = d_forward.power() * samples / esn0;
    const double length = 2 * signal_search::window * d_shape.symbol_samples;
    const auto is_quieter = [&](double from) {
        const span<const cfloat> raw = d_history.view_between(0, from, from + length);
        const double power = energy(raw) / length;
        return power > least_raw_power * d_forward.power() &&
               unexplained >
                   most_over_noise * power * (1 - std::sqrt(std::max(1 - dispersion(raw), 0.0F)));
    };
    // The samples before a short burst may hold another burst, so they count only if it goes on
    // in one direction.
    const bool is_long = !d_forward.over() || !d_backward.over();
    return is_quieter(start.position) || (is_long && is_quieter(start.position - length));
}

bool bit_synchronizer::continue_trial(reach how_far)
{
    lock_trial& trial = d_trial.value();
    const bool is_at_end = how_far != reach::whole_batches &&
                           d_forward.position() > static_cast<double>(d_history.end());
    if (!trial.is_over() && !is_at_end) {
        if (how_far == reach::whole_batches && !has_samples_to(d_forward.needs()))
            return false;
        trial.advance();
        return true;
    }
    std::optional<acquisition_result> start = trial.verdict(earliest());
    if (start && residual_exceeds_noise(trial.candidate()))
        start.reset();
    d_trial.reset();
    if (start) {
        d_search.accept();
        begin_burst(*start);
    } else {
        d_search.reject(d_forward.work() - d_work_before);
        d_state = state::searching;
    }
    return true;
}

bool bit_synchronizer::track(reach how_far)
{
    if (d_state == state::trying)
        return continue_trial(how_far);
    const bool is_flushing = how_far != reach::whole_batches;
    const double review_reach = (d_search.echo_reach() + look_ahead) * d_shape.symbol_samples;
    if (d_forward.over() ||
        (is_flushing && d_forward.position() > static_cast<double>(d_history.end())))
        end_tracking();
    else if (needs_review() && has_samples_to(d_forward.position() + review_reach))
        review_lock();
    else if ((is_flushing || !needs_review()) &&
             (has_samples_to(d_forward.needs()) || how_far == reach::end ||
              (is_flushing && !deliver_open_end())))
        follow();
    else
        return false;
    return true;
}

//! An equaliser can converge on wrong decisions, such as those at a wrong frequency.
bool bit_synchronizer::needs_review() const
{
    return d_symbols >= d_next_review && d_forward.source().filters() &&
           d_forward.esn0() < doubtful_ebn0 * d_shape.bits;
}

//! Acquires the signal again blindly, and switches to the new lock if that is much better.
void bit_synchronizer::review_lock()
{
    d_next_review = d_symbols + std::min(d_symbols, longest_review_wait);
    auto found = d_search.reacquire(
        d_forward.source().best_antenna(), d_forward.position(), d_forward.frequency());
    if (!found || found->esn0 < better_lock * d_forward.esn0())
        return;
    end_tracking();
    begin_trial(std::move(*found));
}

//! At a pause, delivers the complete symbols and returns true if the burst is still going on.
bool bit_synchronizer::deliver_open_end()
{
    const auto end = static_cast<double>(d_history.end());
    std::vector<float> llrs = d_forward.preview_end(end);
    std::size_t symbols = llrs.size() / d_shape.bits;
    if (d_forward.position_of(d_symbols + symbols) < end - quiet_symbols * d_shape.symbol_samples)
        return false;
    while (symbols > 0 &&
           d_forward.position_of(d_symbols + symbols) > end + d_shape.symbol_samples / 8)
        --symbols;
    llrs.resize(symbols * d_shape.bits);
    deliver(forward_run(std::move(llrs), d_symbols));
    return true;
}

//! Makes a run of the symbols from `first` on, leaving out those already delivered.
bit_run bit_synchronizer::forward_run(std::vector<float> llrs, std::size_t first)
{
    const std::size_t end = first + llrs.size() / d_shape.bits;
    const std::size_t old = std::min(d_delivered_symbols, end) - first;
    llrs.erase(llrs.begin(), llrs.begin() + static_cast<std::ptrdiff_t>(old * d_shape.bits));
    d_delivered_symbols = std::max(d_delivered_symbols, end);
    return { std::move(llrs),
             d_forward.position_of(first + old) + 0.5,
             d_forward.position_of(end) + 0.5 };
}

std::optional<std::size_t> bit_synchronizer::symbols_in_fade(double until, double frequency) const
{
    if (!in_burst() || !d_faded || std::abs(frequency - d_faded->frequency) > same_frequency)
        return {};
    const double symbols =
        (until - d_delivered) / (d_shape.symbol_samples * (1 + d_faded->clock.stretch));
    if (symbols < -same_timing || symbols > longest_fade ||
        std::abs(symbols - std::round(symbols)) > same_timing)
        return {};
    return std::lround(symbols);
}

bit_run bit_synchronizer::track_back(const acquisition_result& start, double limit)
{
    std::vector<float> llrs;
    d_backward.start(start);
    while (!d_backward.over() && d_backward.position() > limit)
        d_backward.advance(llrs);
    d_backward.close(llrs);
    std::size_t symbols = llrs.size() / d_shape.bits;
    while (symbols > 0 && d_backward.position_of(symbols) < limit - d_shape.symbol_samples / 2)
        --symbols;
    llrs.resize(symbols * d_shape.bits);
    std::reverse(llrs.begin(), llrs.end());
    for (std::size_t i = 0; d_shape.bits == 2 && i < llrs.size(); i += 2)
        std::swap(llrs[i], llrs[i + 1]);
    return { std::move(llrs), d_backward.position_of(symbols) + 0.5, start.position + 0.5 };
}

//! Returns the bits from the last delivered one to `start`, if the decisions show which that is.
std::optional<bit_run> bit_synchronizer::continuation(const acquisition_result& start)
{
    bit_run run = track_back(start, d_delivered - overlap_symbols * d_shape.symbol_samples);
    const double early = std::max(d_delivered - run.position, 0.0) / d_shape.symbol_samples;
    const std::optional<std::size_t> repeated =
        repeated_symbols(soft_decisions(), run.llrs, std::lround(early), d_shape.bits);
    if (!repeated)
        return {};
    run.llrs.erase(run.llrs.begin(),
                   run.llrs.begin() + static_cast<std::ptrdiff_t>(*repeated * d_shape.bits));
    run.position = d_delivered + 0.5;
    return run;
}

void bit_synchronizer::begin_burst(const acquisition_result& start)
{
    bit_run before = track_back(start, earliest());
    const std::size_t symbols = before.llrs.size() / d_shape.bits;
    const double first = d_backward.position_of(symbols);

    // The strongest burst in a window need not be the first. An earlier burst is received first,
    // and the search then finds the later one again.
    const double searched = d_next_search - d_plan.window / 2;
    const time_gate earlier{ d_delivered, first };
    if (earlier.to - std::max(earlier.from, searched - d_plan.window / 2) >
        room_for_a_burst * d_shape.symbol_samples) {
        std::optional<acquisition_result> other = d_search.search_occupied(searched, earlier);
        d_search.drop_echo_candidate();
        // At the same frequency, the other result is only this weak burst's first symbols.
        if (other && std::abs(other->frequency - start.frequency) >= same_frequency)
            return begin_trial(std::move(*other));
    }

    // The stretch that was tracked back has fitted after all, so it is taken out of unfit_s. Time
    // that was counted on another transmitter's signal is dropped altogether.
    const double regained_s =
        (static_cast<double>(symbols) + signal_search::window) / d_shape.symbol_rate;
    const bool was_another = std::abs(start.frequency - d_unfit_frequency) > d_shape.swing();
    d_stats.unfit_s = was_another ? 0 : std::max(d_stats.unfit_s - regained_s, 0.0);

    ++d_stats.acquisitions;
    d_symbols = d_delivered_symbols = 0;
    d_next_review = first_review;
    d_acquired = start.position;
    // Among echoes, the decisions show better than the timing how two adjacent locks join.
    const bool adjoins_among_echoes = in_burst() && d_faded &&
                                      first < d_delivered + d_shape.symbol_samples &&
                                      (d_faded->was_equalised || d_backward.source().filters());
    if (auto joined = adjoins_among_echoes ? continuation(start) : std::nullopt) {
        before = std::move(*joined);
    } else if (const auto missed = symbols_in_fade(first, start.frequency)) {
        bit_run fade{ std::vector<float>(*missed * d_shape.bits),
                      d_delivered + 0.5,
                      before.position };
        fade.erased = true;
        if (*missed > 0)
            deliver(std::move(fade));
    } else {
        end_burst();
        before.starts_burst = true;
    }
    d_forward.start(start);
    d_state = state::tracking;
    deliver(std::move(before));
}

void bit_synchronizer::follow()
{
    std::vector<float> llrs;
    d_forward.advance(llrs);
    const std::size_t first = std::exchange(d_symbols, d_symbols + llrs.size() / d_shape.bits);
    bit_run run = forward_run(std::move(llrs), first);
    d_stats.locked = d_forward.locked();
    if (d_stats.locked) {
        d_meter.add({ d_forward.esn0() / d_shape.symbol_samples,
                      d_forward.frequency() * d_shape.symbol_rate,
                      1e6 * (d_shape.symbol_samples / d_forward.loops().symbol_samples() - 1),
                      0,
                      d_forward.power() },
                    static_cast<double>(run.llrs.size()));
        d_stats.h = d_forward.loops().h_scale() * d_shape.indices[0];
        d_stats.equalizing = d_forward.source().filters();
        d_response = d_forward.source().response(response_points);
        if (d_symbols >= transmitter_symbols)
            adopt_transmitter(d_forward.frequency());
    }
    if (!run.llrs.empty())
        deliver(std::move(run));
}

void bit_synchronizer::end_tracking()
{
    std::vector<float> llrs;
    d_forward.close(llrs);
    deliver(forward_run(std::move(llrs), d_symbols));
    const sync_loops& loops = d_forward.loops();
    d_faded = { { loops.symbol_samples() / d_shape.symbol_samples - 1,
                  loops.clock_deviation() / d_shape.symbol_samples },
                d_forward.frequency(),
                d_forward.source().filters() };
    d_search.take_dc(d_forward.source().channel());
    lose_signal(std::max(d_forward.position_of(d_delivered_symbols), d_acquired));
}

} // namespace gr::aerocpm
