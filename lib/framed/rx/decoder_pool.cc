// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/decoder_pool.h"

#include "framed/rx/frame_decoder.h"

namespace gr::aerocpm {
namespace {

//! submit() wakes a worker only when more slots than this are waiting, to save thread switches.
constexpr std::size_t slots_worth_waking = 4;
//! A worker claims up to this many consecutive slots, as neighbours share a pilot and a codeword.
constexpr std::size_t longest_run = 4;
constexpr std::size_t live_queue_samples = 4'000'000;

//! Runs one stage with the lock released, and adds its CPU time to `timer`.
template <typename F>
void run_unlocked(std::unique_lock<std::mutex>& lock, stopwatch& timer, const F& stage)
{
    lock.unlock();
    {
        const stopwatch::lap lap(timer);
        stage();
    }
    lock.lock();
}

bool is_equalised(const received_frame* frame)
{
    return std::all_of(frame->parts.begin(), frame->parts.end(), [](const frame_part& part) {
        return !part.source || part.source->equalised;
    });
}

bool are_done(const std::vector<received_frame>& frames)
{
    return std::all_of(frames.rbegin(), frames.rend(), std::mem_fn(&received_frame::done));
}

} // namespace

struct decoder_pool::worker : frame_decoder {
    using frame_decoder::frame_decoder;

    std::deque<queued_slot> run;       //!< Slots that are claimed but not yet equalised.
    std::deque<received_frame*> ready; //!< Frames that only this worker will decode.
};

decoder_pool::decoder_pool(const air_geometry& geometry,
                           const codec& expected,
                           std::shared_ptr<executor> workers,
                           bool live)
    : d_executor(std::move(workers)),
      d_threads(std::max<std::size_t>(d_executor->threads(), 1)),
      d_queue_limit(
          std::max(8 * d_threads, live ? live_queue_samples / geometry.full_slot_samples() : 0))
{
    while (d_workers.size() < d_threads)
        d_workers.push_back(std::make_unique<worker>(geometry, expected, d_threads, live));
    // The workers build their decoders now, so that the first frames need not wait for them.
    for (const auto& each : d_workers)
        d_executor->post([this, &self = *each, &expected] { run_task(self, &expected); });
}

decoder_pool::~decoder_pool()
{
    std::unique_lock lock(d_mutex);
    d_stopping = true;
    d_work_arrived.notify_all();
    d_progress.wait(lock, [this] { return d_idle.size() == d_workers.size(); });
}

void decoder_pool::rethrow_failure() const
{
    if (d_failure)
        std::rethrow_exception(d_failure);
}

void decoder_pool::start_idle_workers(std::unique_lock<std::mutex>& lock, std::size_t most)
{
    for (; most > 0 && !d_idle.empty() && !d_failure && (!d_slots.empty() || shared_frame_ready());
         --most) {
        worker* const next = d_idle.back();
        d_idle.pop_back();
        lock.unlock();
        d_executor->post([this, next] { run_task(*next); });
        lock.lock();
    }
}

void decoder_pool::submit(std::shared_ptr<slot> work, std::vector<received_frame> frames)
{
    std::unique_lock lock(d_mutex);
    if (d_slots.size() >= d_queue_limit) {
        wake_one(lock);
        d_room.wait(lock, [&] { return d_failure || 2 * d_slots.size() <= d_queue_limit; });
    }
    rethrow_failure();
    const auto now = clock::now();
    if (work)
        work->queued = now;
    for (received_frame& frame : frames)
        frame.queued = now;
    d_unfinished += frames.size();
    d_slots.push_back(
        { std::move(work), frames.empty() ? nullptr : &d_frames.emplace_back(std::move(frames)) });
    if (!d_patient && d_slots.size() > slots_worth_waking)
        wake_one(lock);
}

void decoder_pool::wake()
{
    std::unique_lock lock(d_mutex);
    wake_one(lock);
}

//! Wakes a single worker, which wakes the next if work is left. This spares the caller's thread.
void decoder_pool::wake_one(std::unique_lock<std::mutex>& lock)
{
    if (d_slots.empty() && !shared_frame_ready())
        return;
    if (d_waiting == 0)
        return start_idle_workers(lock, 1);
    lock.unlock();
    d_work_arrived.notify_one();
    lock.lock();
}

void decoder_pool::collect(std::vector<std::vector<received_frame>>& out,
                           std::chrono::microseconds patience)
{
    std::unique_lock lock(d_mutex);
    rethrow_failure();
    if (patience.count() > 0)
        d_progress.wait_for(
            lock, patience, [&] { return d_frames.empty() || are_done(d_frames.front()); });
    for (; !d_frames.empty() && are_done(d_frames.front()); d_frames.pop_front())
        out.push_back(std::move(d_frames.front()));
}

void decoder_pool::drain()
{
    std::unique_lock lock(d_mutex);
    d_draining = true;
    d_work_arrived.notify_all();
    start_idle_workers(lock, d_threads);
    d_progress.wait(lock, [&] { return d_failure || d_unfinished == 0; });
    d_draining = false;
    rethrow_failure();
}

bool decoder_pool::empty() const
{
    const std::lock_guard lock(d_mutex);
    return d_frames.empty();
}

std::optional<std::int64_t> decoder_pool::oldest_position() const
{
    const std::lock_guard lock(d_mutex);
    return d_frames.empty() ? std::nullopt : std::optional(d_frames.front().front().position);
}

std::pair<samples, channel_tracker::estimate> decoder_pool::latest() const
{
    const std::lock_guard lock(d_mutex);
    return { d_latest.first ? *d_latest.first : samples(), d_latest.second };
}

bool decoder_pool::shared_frame_ready() const
{
    return !d_shared.empty() && is_equalised(d_shared.front());
}

//! Returns the queue from which the worker would load its next frame, or null if none is ready.
std::deque<received_frame*>* decoder_pool::frames_for(worker& self)
{
    return shared_frame_ready() ? &d_shared : self.ready.empty() ? nullptr : &self.ready;
}

void decoder_pool::run_task(worker& self, const codec* first_coding)
{
    std::unique_lock lock(d_mutex, std::defer_lock);
    try {
        if (first_coding != nullptr)
            self.prepare(*first_coding);
        lock.lock();
        work(self, lock);
    } catch (...) {
        if (!lock)
            lock.lock();
        d_failure = std::current_exception();
        d_room.notify_all();
    }
    d_idle.push_back(&self);
    d_progress.notify_all();
}

//! Returns once the worker holds no frame and nothing is queued.
void decoder_pool::work(worker& self, std::unique_lock<std::mutex>& lock)
{
    // An executor without threads runs this on the caller's thread, so no slot could end a wait.
    const bool may_wait = d_executor->threads() > 0;
    while (!d_stopping) {
        const auto* const ready = frames_for(self);
        const bool starved = !ready && self.run.empty() && d_slots.empty();
        if (starved && self.idle())
            return;
        const auto deadline = starved ? self.deadline(d_patient) : clock::time_point();
        if (self.full() || (ready && !self.accepts(*ready->front())) ||
            (starved && (d_draining || !may_wait || clock::now() >= deadline)))
            iterate(self, lock);
        else if (ready)
            load_frames(self, lock);
        else if (!starved)
            equalize_slot(self, lock);
        else {
            ++d_waiting;
            d_work_arrived.wait_until(lock, deadline);
            --d_waiting;
        }
    }
}

void decoder_pool::equalize_slot(worker& self, std::unique_lock<std::mutex>& lock)
{
    const double fill = queue_fill();
    if (self.run.empty()) {
        const std::size_t count =
            std::clamp<std::size_t>(d_slots.size() / d_threads, 1, longest_run);
        for (; self.run.size() < count; d_slots.pop_front())
            self.run.push_back(std::move(d_slots.front()));
        if (2 * d_slots.size() <= d_queue_limit)
            d_room.notify_one();
        wake_one(lock);
    }
    const queued_slot next = std::move(self.run.front());
    self.run.pop_front();
    if (next.work) {
        slot& work = *next.work;
        bool has_symbols = false;
        run_unlocked(lock, equalising, [&] { has_symbols = self.equalize(work, fill); });
        if (has_symbols && work.closing->present)
            d_latest = { work.symbols, work.closing };
        work.equalised = true;
    }
    for (std::size_t i = 0; next.frames != nullptr && i < next.frames->size(); ++i) {
        received_frame* const frame = &(*next.frames)[i];
        (frame->interleaved() || !is_equalised(frame) ? d_shared : self.ready).push_back(frame);
    }
}

void decoder_pool::load_frames(worker& self, std::unique_lock<std::mutex>& lock)
{
    for (auto* ready = frames_for(self); ready && self.accepts(*ready->front());
         ready = frames_for(self)) {
        self.admit(*ready->front());
        ready->pop_front();
    }
    run_unlocked(lock, loading, [&self, fill = queue_fill()] { self.load(fill); });
    retire(self);
}

void decoder_pool::iterate(worker& self, std::unique_lock<std::mutex>& lock)
{
    wake_one(lock); // Another worker may have free lanes for the waiting frames.
    run_unlocked(lock, iterating, [&self] { self.iterate(); });
    retire(self);
}

void decoder_pool::retire(worker& self)
{
    const std::size_t before = d_unfinished;
    self.retire([this](received_frame& frame) {
        frame.done = true;
        frame.parts.clear();
        --d_unfinished;
    });
    if (d_unfinished < before)
        d_progress.notify_all();
}

} // namespace gr::aerocpm
