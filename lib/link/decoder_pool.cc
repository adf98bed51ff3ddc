// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/decoder_pool.h"

#include "link/turbo_equalizer.h"

namespace gr::aerocpm {
namespace {

using namespace std::chrono_literals;

/*! How long a frame waits for the other lanes to fill: once the slots stop coming, and in all.
 * Long codewords take long to come, and cost the most in an iteration with empty lanes.
 */
std::pair<std::chrono::milliseconds, std::chrono::milliseconds> batching_delays(const codec& coding)
{
    const auto kilobits = static_cast<int>(ceil_div(coding.info_bits(), 1024));
    return { 3ms * ((kilobits + 1) / 2), 3ms * (2 * kilobits - 1) };
}

constexpr std::size_t slots_worth_waking = 4;

// Load shedding in a live pool: a frame that has waited less than `hurry` gets all its iterations,
// and a later one fewer. A slot that has waited for `give_up` is dropped.
constexpr std::chrono::duration<double> hurry = 10ms, give_up = 50ms;
constexpr int least_iterations = 3;
constexpr std::size_t live_queue_samples = 4'000'000;

//! Calls visit(slot, offset, count) for the frame's share of each block that it lies in.
template <typename F>
void for_each_part(const received_frame& frame, const F& visit)
{
    std::size_t left = frame.coding->symbols();
    std::size_t offset = frame.offset;
    for (const auto& home : frame.slots) {
        while (offset < home->symbols.size() && left > 0) {
            const std::size_t count = std::min(
                { home->block_symbols - offset % home->block_symbols, home->size - offset, left });
            visit(*home, offset, count);
            offset += count;
            left -= count;
        }
        offset = 0;
    }
}

std::vector<codeword_part> parts_of(const received_frame& frame, slot_equalizer& equalizer)
{
    std::vector<codeword_part> parts;
    for_each_part(frame, [&](const slot& home, std::size_t offset, std::size_t count) {
        const auto again = [&equalizer, &home, offset](span<cfloat> symbols, float variance) {
            return equalizer.equalize_again(home, offset, symbols, variance);
        };
        parts.push_back(
            { { &home.symbols[offset], count }, home.noise[offset / home.block_symbols], again });
    });
    return parts;
}

} // namespace

struct decoder_pool::worker {
    worker(const air_geometry& geometry, const codec& expected)
        : equalizer(*geometry.data, expected.goal())
    {
    }

    void prepare(const codec& next)
    {
        coding = &next;
        decoder.emplace(next);
    }

    slot_equalizer equalizer;
    const codec* coding = nullptr;
    std::optional<codeword_decoder> decoder;
    std::vector<std::pair<received_frame*, clock::time_point>> held; //!< oldest first
    std::vector<received_frame*> finished;
    clock::time_point last_fed;
};

decoder_pool::decoder_pool(const air_geometry& geometry,
                           const codec& expected,
                           std::shared_ptr<executor> workers,
                           bool live)
    : d_geometry(geometry),
      d_executor(std::move(workers)),
      d_threads(std::max<std::size_t>(d_executor->threads(), 1)),
      d_live(live),
      d_queue_limit(
          std::max(8 * d_threads, live ? live_queue_samples / geometry.full_slot_samples() : 0))
{
    while (d_workers.size() < d_threads)
        d_workers.push_back(std::make_unique<worker>(geometry, expected));
    // Each makes its decoder now, so that the first frames do not wait for that.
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
    for (; most > 0 && !d_idle.empty() && !d_failure && (!d_slots.empty() || next_frame_ready());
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
    if (d_slots.size() >= d_queue_limit)
        d_room.wait(lock, [&] { return d_failure || 2 * d_slots.size() <= d_queue_limit; });
    rethrow_failure();
    work->queued = clock::now();
    d_slots.push_back(std::move(work));
    d_unfinished += frames.size();
    std::move(frames.begin(), frames.end(), std::back_inserter(d_frames));
    const bool worth_waking = d_slots.size() > slots_worth_waking;
    lock.unlock();
    if (worth_waking)
        wake();
}

void decoder_pool::wake()
{
    d_work_arrived.notify_all();
    std::unique_lock lock(d_mutex);
    start_idle_workers(lock, d_threads);
}

void decoder_pool::collect(std::vector<received_frame>& out, std::chrono::microseconds patience)
{
    std::unique_lock lock(d_mutex);
    rethrow_failure();
    if (patience.count() > 0)
        d_progress.wait_for(
            lock, patience, [&] { return d_frames.empty() || d_frames.front().done; });
    for (; !d_frames.empty() && d_frames.front().done; --d_taken) {
        out.push_back(std::move(d_frames.front()));
        d_frames.pop_front();
    }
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

std::pair<samples, channel_tracker::estimate> decoder_pool::latest() const
{
    const std::lock_guard lock(d_mutex);
    if (!d_latest)
        return {};
    return { d_latest->symbols, d_latest->closing };
}

bool decoder_pool::next_frame_ready() const
{
    if (d_taken == d_frames.size())
        return false;
    const auto& slots = d_frames[d_taken].slots;
    return std::all_of(
        slots.begin(), slots.end(), [](const auto& each) { return each->equalised; });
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
    // On the caller's own thread, no slot can arrive while it waits.
    const bool may_wait = d_executor->threads() > 0;
    while (!d_stopping) {
        const bool busy = !self.held.empty();
        const bool ready = next_frame_ready();
        const bool no_room =
            busy && (self.decoder->full() || (ready && d_frames[d_taken].coding != self.coding));
        const bool starved = !ready && d_slots.empty();
        const auto deadline = busy ? std::min(self.held[0].second,
                                              self.last_fed + batching_delays(*self.coding).first)
                                   : clock::time_point();
        if (no_room || (busy && starved && (d_draining || !may_wait || clock::now() >= deadline)))
            iterate(self, lock);
        else if (ready)
            load_frames(self, lock);
        else if (!starved)
            equalize_slots(self, lock);
        else if (busy)
            d_work_arrived.wait_until(lock, deadline);
        else
            return;
    }
}

void decoder_pool::equalize_slots(worker& self, std::unique_lock<std::mutex>& lock)
{
    // Consecutive slots share a pilot's response and a codeword. So with several workers and a long
    // queue, each takes two at a time.
    const std::size_t count = d_threads > 1 && d_slots.size() >= 2 * d_threads ? 2 : 1;
    const bool crowded = 4 * d_slots.size() > 3 * d_queue_limit;
    std::vector<std::shared_ptr<slot>> taken;
    for (; taken.size() < count; d_slots.pop_front())
        taken.push_back(std::move(d_slots.front()));
    if (2 * d_slots.size() <= d_queue_limit)
        d_room.notify_one();

    for (const auto& work : taken) {
        work->shed = d_live && work->heard && (crowded || clock::now() - work->queued > give_up);
        if (work->heard && !work->shed) {
            lock.unlock();
            {
                const stopwatch::lap lap(equalising);
                self.equalizer.equalize(*work);
            }
            lock.lock();
            if (work->closing->present)
                d_latest = work;
        }
        work->equalised = true;
        if (!equalizes_again())
            work->received.reset();
    }
    self.last_fed = clock::now();
}

void decoder_pool::load_frames(worker& self, std::unique_lock<std::mutex>& lock)
{
    const codec* const coding = d_frames[d_taken].coding;
    const std::size_t room = coding == self.coding ? self.decoder->lanes() : 1;
    const std::size_t first = self.held.size();
    const auto deadline = clock::now() + batching_delays(*coding).second;
    while (self.held.size() < room && next_frame_ready() && d_frames[d_taken].coding == coding)
        self.held.emplace_back(&d_frames[d_taken++], deadline);

    lock.unlock();
    {
        const stopwatch::lap lap(loading);
        if (coding != self.coding)
            self.prepare(*coding);
        for (std::size_t i = first; i < self.held.size(); ++i)
            start_frame(self, *self.held[i].first);
    }
    self.last_fed = clock::now();
    lock.lock();
    retire(self);
}

void decoder_pool::start_frame(worker& self, received_frame& frame) const
{
    const codec& coding = *frame.coding;
    for (const auto& part : frame.slots) {
        if (!part->heard || part->shed) {
            frame.shed = part->shed;
            self.finished.push_back(&frame);
            return;
        }
        frame.channel = part->closing->present ? part->closing : part->opening;
    }
    std::size_t filled = 0;
    for_each_part(frame, [&](const slot& home, std::size_t offset, std::size_t count) {
        self.decoder->take({ &home.symbols[offset], count }, home.noise_of(offset, count), filled);
        filled += count;
    });

    int budget = coding.iterations();
    if (d_live) {
        const double lateness =
            (clock::now() - frame.slots.back()->queued - hurry) / (give_up - hurry);
        const auto allowed = static_cast<int>(budget * (1 - std::clamp(2 * lateness, 0.0, 1.0)));
        budget = std::min(budget, std::max(allowed, least_iterations));
    }
    const auto accept = [&frame](span<const std::uint8_t> word) {
        return is_sealed(word, frame.coding->info_bits(), frame.sequence);
    };
    const auto deliver = [&self, &frame](const decoded_word& word) {
        frame.iterations = word.iterations;
        frame.word = unseal(word.bytes, frame.coding->info_bits(), frame.sequence);
        if (word.accepted)
            frame.content = unpack_frame(frame.word, frame.coding->info_bits());
        else
            frame.shed = word.out_of_iterations && word.iterations < frame.coding->iterations();
        self.finished.push_back(&frame);
    };
    const auto parts = [&self, &frame] { return parts_of(frame, self.equalizer); };
    self.decoder->start({ budget,
                          accept,
                          deliver,
                          true,
                          equalizes_again() ? turbo_equalizer::on_demand(coding, parts)
                                            : iterative_decoder::refiner() });
    if (!equalizes_again())
        frame.slots.clear();
}

void decoder_pool::iterate(worker& self, std::unique_lock<std::mutex>& lock)
{
    if (next_frame_ready()) { // another worker may have lanes for it
        d_work_arrived.notify_one();
        start_idle_workers(lock, 1);
    }
    lock.unlock();
    {
        const stopwatch::lap lap(iterating);
        self.decoder->iterate();
    }
    lock.lock();
    retire(self);
}

void decoder_pool::retire(worker& self)
{
    for (received_frame* frame : self.finished) {
        frame->done = true;
        frame->slots.clear();
        self.held.erase(std::find_if(self.held.begin(), self.held.end(), [&](const auto& each) {
            return each.first == frame;
        }));
    }
    d_unfinished -= self.finished.size();
    if (!self.finished.empty())
        d_progress.notify_all();
    self.finished.clear();
}

} // namespace gr::aerocpm
