// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/bit_receiver.h"
#include "dsp/vector_ops.h"

#include "serial/audio/audio_synchronizer.h"
#include "serial/unframed_signal.h"

namespace gr::aerocpm {
namespace {

constexpr std::size_t chunk_samples = stream_source::chunk_samples;
constexpr std::size_t queue_chunks = 8;

//! A live receiver may fall this far behind, as it does during acquisition, up to 32 MB an antenna.
constexpr double live_queue_s = 0.25, most_live_samples = 4e6;

std::size_t queue_limit(double sample_rate)
{
    const double allowed = std::min(live_queue_s * sample_rate, most_live_samples);
    return std::max(queue_chunks * chunk_samples, static_cast<std::size_t>(allowed));
}

std::unique_ptr<stream_synchronizer> make_synchronizer(const unframed_spec& spec,
                                                       const wanted_signal& wanted,
                                                       sample_history& history,
                                                       executor& workers)
{
    if (spec.fm_audio)
        return std::make_unique<audio_synchronizer>(
            synchronizer_setup{ spec, wanted, history, workers });
    return stream_waveform_of(spec).make_synchronizer({ spec, wanted, history, workers });
}

} // namespace

bit_receiver::bit_receiver(const unframed_spec& spec,
                           std::shared_ptr<executor> workers,
                           bool live,
                           int antennas)
    : bit_receiver(spec, wanted_signal_of(spec), std::move(workers), live, antennas)
{
}

bit_receiver::bit_receiver(const unframed_spec& spec,
                           const wanted_signal& wanted,
                           std::shared_ptr<executor> workers,
                           bool live,
                           int antennas)
    : d_executor(std::move(workers)),
      d_queues(live && d_executor->threads() > 0),
      d_input({ spec.sample_rate,
                antennas,
                spec.conditioner && !spec.fm_audio ? std::optional(wanted) : std::nullopt,
                0,
                spec.fm_audio,
                true }),
      d_spec(spec),
      d_dequeued(antennas, 0),
      d_history(d_queues ? d_dequeued : d_input.history()),
      d_synchronizer(make_synchronizer(spec, wanted, d_history, *d_executor)),
      d_queue_limit(queue_limit(spec.sample_rate))
{
}

bit_receiver::~bit_receiver()
{
    std::unique_lock lock(d_mutex);
    d_queue.clear();
    d_progress.wait(lock, [this] { return !d_has_task; });
}

std::size_t bit_receiver::read(sample_source& source)
{
    return d_input.read(
        source, [this] { hand_on(); }, [this](const stream_break& how) { interrupt(how); });
}

//! Demodulates the input's new samples, or queues them for the task.
void bit_receiver::hand_on()
{
    if (!d_queues) {
        d_synchronizer->run();
        return publish();
    }
    sample_history& conditioned = d_input.history();
    while (d_pushed < conditioned.end()) {
        const auto count = std::min<std::size_t>(chunk_samples, conditioned.end() - d_pushed);
        enqueue(count);
        d_pushed += static_cast<std::int64_t>(count);
    }
    conditioned.forget_before(d_pushed);
}

void bit_receiver::enqueue(std::size_t count)
{
    std::unique_lock lock(d_mutex);
    // A full queue must drain to half before it takes samples again, so that there are few gaps.
    d_shedding =
        !d_failure && (d_queued >= d_queue_limit || (d_shedding && 2 * d_queued > d_queue_limit));
    if (d_shedding) {
        d_samples_shed += count;
        d_input.gaps().note_shed(d_pushed, d_pushed + static_cast<std::int64_t>(count));
        return;
    }
    if (d_failure)
        std::rethrow_exception(d_failure);
    d_queue.push_back(
        { d_pushed, count, d_input.history().share(), std::exchange(d_break, std::nullopt) });
    d_queued += count;
    if (!std::exchange(d_has_task, true)) {
        lock.unlock();
        d_executor->post([this] { run_task(); });
    }
}

void bit_receiver::run_task()
{
    std::unique_lock lock(d_mutex);
    while (!d_queue.empty() && !d_failure) {
        const chunk next = std::move(d_queue.front());
        d_queue.pop_front();
        lock.unlock();
        std::exception_ptr failure;
        try {
            demodulate(next);
        } catch (...) {
            failure = std::current_exception();
        }
        lock.lock();
        d_failure = failure;
        d_queued -= next.count;
        if (2 * d_queued <= d_queue_limit)
            d_progress.notify_all();
    }
    d_has_task = false;
    d_progress.notify_all();
}

void bit_receiver::demodulate(const chunk& next)
{
    const bool follows_shedding = next.position != d_origin + d_history.end();
    if (next.break_before || follows_shedding)
        break_stream(next.position, next.break_before.value_or(stream_break()));
    std::array<const cfloat*, max_antennas> antennas{};
    for (std::size_t a = 0; a < d_history.antennas(); ++a)
        antennas[a] = next.page->at(a, next.position);
    d_history.append({ antennas.data(), d_history.antennas() }, next.count);
    d_synchronizer->run();
    publish();
}

void bit_receiver::interrupt(const stream_break& how)
{
    if (!d_queues)
        break_stream(d_input.position(), how);
    else if (!d_break || how.is_retune)
        d_break = how;
}

void bit_receiver::break_stream(std::int64_t position, const stream_break& how)
{
    d_synchronizer->finish();
    publish();
    begin_stream(position);
    if (how.is_retune)
        d_synchronizer->forget_transmitter();
}

/* Hands the synchroniser's output to the caller's side, with positions in the whole stream. The
 * positions are clamped to the history, so that no symbol gets a time from across a break. */
void bit_receiver::publish()
{
    const std::lock_guard lock(d_mutex);
    const double last = std::max(static_cast<double>(d_history.end()) - 1e-3, 0.0);
    for (bit_run& run : d_synchronizer->collect()) {
        for (double* const place : { &run.position, &run.end })
            *place = static_cast<double>(d_origin) + std::clamp(*place, 0.0, last);
        d_runs.push_back(std::move(run));
    }
    for (const burst_extent& burst : d_synchronizer->take_bursts())
        d_bursts.push_back({ burst.start + d_origin, burst.samples });
    d_stats = d_synchronizer->stats();
    d_response = d_synchronizer->channel_response();
    d_soft_decisions = d_synchronizer->soft_decisions();
    d_signal_power = d_synchronizer->signal_power();
}

void bit_receiver::begin_stream(std::int64_t origin)
{
    d_history = sample_history(d_history.antennas(), 0);
    d_origin = origin;
    d_synchronizer->restart();
}

void bit_receiver::wait_until_idle()
{
    std::unique_lock lock(d_mutex);
    d_progress.wait(lock, [this] { return !d_has_task; });
    if (d_failure)
        std::rethrow_exception(d_failure);
}

//! Gives the synchroniser all the samples so far.
void bit_receiver::drain()
{
    d_input.flush();
    hand_on();
    wait_until_idle();
}

void bit_receiver::pause()
{
    drain();
    d_synchronizer->pause();
    publish();
}

void bit_receiver::finish()
{
    drain();
    d_synchronizer->finish();
    publish();
    d_has_ended = true;
}

void bit_receiver::restart()
{
    wait_until_idle();
    d_input.restart();
    d_pushed = 0;
    d_accounted.reset();
    d_break.reset();
    begin_stream(0);
    d_synchronizer->forget_transmitter();
}

bool bit_receiver::busy() const
{
    const std::lock_guard lock(d_mutex);
    return d_has_task || !d_runs.empty() || d_failure;
}

std::vector<bit_run> bit_receiver::collect(std::chrono::microseconds patience)
{
    std::unique_lock lock(d_mutex);
    if (patience.count() > 0)
        d_progress.wait_for(lock, patience, [this] { return !d_runs.empty() || !d_has_task; });
    if (d_failure)
        std::rethrow_exception(d_failure);
    for (bit_run& run : d_runs)
        account(run, d_stats);
    if (std::exchange(d_has_ended, false))
        d_input.gaps().finish();
    return std::exchange(d_runs, {});
}

void bit_receiver::account(bit_run& run, const serial_stats& latest)
{
    if (run.starts_burst) {
        const double from = std::min(d_accounted.value_or(run.position), run.position);
        if (d_accounted)
            d_input.gaps().missed(from, run.position, gap_ledger::loss::unheard);
        const double bit_rate =
            latest.measured_bit_rate > 0 ? latest.measured_bit_rate : d_spec.bit_rate;
        const double bits =
            bit_rate * (d_input.gaps().seconds_at(run.position) - d_input.gaps().seconds_at(from));
        if (d_spec.continuous)
            run.bits_missed = std::lround(bits);
        if (const auto block = d_synchronizer->layout().block_bits; d_spec.continuous && block > 0)
            d_blocks_missed += std::lround(bits / static_cast<double>(block));
    } else if (run.llrs.empty()) {
        return;
    }
    if (run.erased || run.lost)
        d_input.gaps().missed(run.position,
                              run.end,
                              run.erased ? gap_ledger::loss::unheard : gap_ledger::loss::undecoded);
    else
        d_input.gaps().received(run.position, run.end, std::pow(10, latest.snr_db / 10));
    d_accounted = run.end;
}

serial_stats bit_receiver::stats() const
{
    const std::lock_guard lock(d_mutex);
    serial_stats stats = d_stats;
    stats.samples_shed = d_samples_shed;
    stats.frames_lost += d_blocks_missed;
    d_input.write_into(stats, d_signal_power);
    return stats;
}

std::vector<cfloat> bit_receiver::channel_response() const
{
    const std::lock_guard lock(d_mutex);
    return d_response;
}

std::vector<cfloat> bit_receiver::equalized_symbols() const
{
    const std::lock_guard lock(d_mutex);
    std::vector<cfloat> pairs(d_soft_decisions.size() / 2);
    std::copy_n(d_soft_decisions.begin(), 2 * pairs.size(), iq_values(pairs.data()));
    if (const float sum = energy(pairs); sum > 0)
        scale(pairs, std::sqrt(static_cast<float>(pairs.size()) / sum), pairs.data());
    return pairs;
}

std::vector<burst_extent> bit_receiver::take_bursts()
{
    const std::lock_guard lock(d_mutex);
    return std::exchange(d_bursts, {});
}

} // namespace gr::aerocpm
