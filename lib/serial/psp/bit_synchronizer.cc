// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/bit_synchronizer.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

/* While it searches it keeps this many symbols, to go back to: two of the longest frames, in case
 * their fill is a tone and it misses a sync word. If those are too many samples, it keeps the
 * least. */
constexpr double look_back = 36'000, least_look_back = 8192, most_look_back_samples = 1 << 22;
//! The longest fade, in symbols, through which it keeps count.
constexpr double longest_fade = 1024;
constexpr double half_window = signal_search::window / 2.0;
//! The search reads this many symbols beyond a window's middle.
constexpr double look_ahead = 4 * half_window;

//! A signal that returns is the same one if its frequency is within this, in turns a symbol, and
//! its symbols are within this share of a symbol of where they would have been.
constexpr double same_frequency = 0.02, same_timing = 0.25;

//! A space of this many symbols between two bursts may hold a third.
constexpr double room_for_a_burst = 32;
//! At a pause, a burst is over if this many symbols follow it.
constexpr double quiet_symbols = 12;
//! A burst of this many symbols is a transmitter's, and no chance fit.
constexpr std::size_t transmitter_symbols = 256;

//! An equalised signal below this Eb/N0 is reviewed after the first of these numbers of symbols,
//! and then at doubling intervals. A new lock must have this many times its Es/N0.
constexpr double doubtful_ebn0 = 10, better_lock = 1.7;
constexpr std::size_t first_review = 4096, longest_review_wait = 1 << 18;

//! A lock below this Eb/N0 (8 dB) may leave at most this many times the noise's power unexplained.
constexpr double weak_ebn0 = 6.3, most_over_noise = 1.7;

//! While it tracks, it keeps samples from before the signal may have ended, to search them again.
constexpr double tracking_look_back = 4 * burst_edge::patience;

} // namespace

bit_synchronizer::bit_synchronizer(const unframed_spec& spec,
                                   const wanted_signal& wanted,
                                   sample_history& history,
                                   executor& workers)
    : tracking_synchronizer(spec, wanted, history),
      d_search(d_shape, d_band, history),
      d_forward(d_shape, history, workers, 1),
      d_backward(d_shape, history, workers, -1)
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
    d_plain = d_search.suspects_echoes() ? d_search.look_through_echoes(std::move(d_plain))
                                         : d_search.look(d_next_search, unheard());
    if (d_search.suspects_echoes())
        return false;
    if (d_search.met_carrier())
        d_carrier_heard = d_next_search;
    if (const std::optional<double> frequency = d_search.met_signal()) {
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

/* A wider waveform fits roughly once the receiver's filter has made its envelope ripple like noise.
 * The unfiltered envelope shows how little noise there is. */
bool bit_synchronizer::leaves_more_than_noise(const acquisition_result& start) const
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
        return power > d_forward.power() &&
               unexplained >
                   most_over_noise * power * (1 - std::sqrt(std::max(1 - dispersion(raw), 0.0F)));
    };
    // Before a short burst there may be another.
    return is_quieter(start.position) || (!d_forward.over() && is_quieter(start.position - length));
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
    const std::optional<acquisition_result> start =
        leaves_more_than_noise(trial.candidate()) ? std::nullopt : trial.verdict(earliest());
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
    const bool hurries = how_far != reach::whole_batches;
    const double review_reach = (d_search.echo_reach() + look_ahead) * d_shape.symbol_samples;
    if (d_forward.over() ||
        (hurries && d_forward.position() > static_cast<double>(d_history.end())))
        end_tracking();
    else if (is_in_doubt() && has_samples_to(d_forward.position() + review_reach))
        review_lock();
    else if ((hurries || !is_in_doubt()) &&
             (has_samples_to(d_forward.needs()) || how_far == reach::end ||
              (hurries && !give_open_end())))
        follow();
    else
        return false;
    return true;
}

//! An equaliser can settle on wrong decisions, as on those of a wrong frequency.
bool bit_synchronizer::is_in_doubt() const
{
    return d_symbols >= d_next_review && d_forward.source().filters() &&
           d_forward.esn0() < doubtful_ebn0 * d_shape.bits;
}

//! Starts again blindly, and goes over to the result if that is much better.
void bit_synchronizer::review_lock()
{
    d_next_review = d_symbols + std::min(d_symbols, longest_review_wait);
    auto found = d_search.second_opinion(
        d_forward.source().best_antenna(), d_forward.position(), d_forward.frequency());
    if (!found || found->esn0 < better_lock * d_forward.esn0())
        return;
    end_tracking();
    begin_trial(std::move(*found));
}

//! At a pause, if the burst reaches to the last sample, delivers its whole symbols and returns
//! true.
bool bit_synchronizer::give_open_end()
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

//! The symbols from `first` on, without those that have been delivered.
bit_run bit_synchronizer::forward_run(std::vector<float> llrs, std::size_t first)
{
    const std::size_t end = first + llrs.size() / d_shape.bits;
    const std::size_t old = std::min(d_given, end) - first;
    llrs.erase(llrs.begin(), llrs.begin() + static_cast<std::ptrdiff_t>(old * d_shape.bits));
    d_given = std::max(d_given, end);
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

std::vector<float> bit_synchronizer::track_back(const acquisition_result& start)
{
    std::vector<float> llrs;
    d_backward.start(start);
    const double limit = earliest();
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
    return llrs;
}

void bit_synchronizer::begin_burst(const acquisition_result& start)
{
    bit_run before{ track_back(start) };
    const std::size_t symbols = before.llrs.size() / d_shape.bits;

    // The strongest burst of a window need not be its first. The later one is found again after it.
    const double searched = d_next_search - d_plan.window / 2;
    const time_gate earlier{ d_delivered, d_backward.position_of(symbols) };
    if (earlier.to - std::max(earlier.from, searched - d_plan.window / 2) >
        room_for_a_burst * d_shape.symbol_samples) {
        std::optional<acquisition_result> other = d_search.look_again(searched, earlier);
        d_search.drop_suspicion();
        // The first symbols of a weak burst are not another burst.
        if (other && std::abs(other->frequency - start.frequency) >= same_frequency)
            return begin_trial(std::move(*other));
    }

    // What it has tracked back through did fit, and another transmitter's signal need not.
    const double regained_s =
        (static_cast<double>(symbols) + signal_search::window) / d_shape.symbol_rate;
    const bool was_another = std::abs(start.frequency - d_unfit_frequency) > d_shape.swing();
    d_stats.unfit_s = was_another ? 0 : std::max(d_stats.unfit_s - regained_s, 0.0);

    ++d_stats.acquisitions;
    d_symbols = d_given = 0;
    d_next_review = first_review;
    d_acquired = start.position;
    before.position = d_backward.position_of(symbols) + 0.5;
    before.end = start.position + 0.5;
    if (const auto missed = symbols_in_fade(d_backward.position_of(symbols), start.frequency)) {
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
            stay_with(d_forward.frequency());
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
                d_forward.frequency() };
    d_search.take_dc(d_forward.source().channel());
    lose_signal(std::max(d_forward.position_of(d_given), d_acquired));
}

} // namespace gr::aerocpm
