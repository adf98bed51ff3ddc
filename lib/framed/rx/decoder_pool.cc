// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/decoder_pool.h"

#include "dsp/vector_ops.h"
#include "framed/rx/frame_loader.h"

namespace gr::aerocpm {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t slots_worth_waking = 4;
//! Consecutive slots share a pilot's response and a codeword, so a worker takes up to so many.
constexpr std::size_t longest_run = 4;

// Load shedding in a live pool: a frame that has waited less than `hurry` gets all its iterations,
// and a later one fewer. A slot that has waited for `give_up` is dropped.
constexpr std::chrono::duration<double> hurry = 10ms, give_up = 50ms;
constexpr int least_iterations = 3;
constexpr std::size_t live_queue_samples = 4'000'000;

//! Without echoes, feedback gains little, and is worth its time only on a word that is struggling.
int first_refinement(const channel_estimate& channel)
{
    constexpr float least_echoes = 0.03F; // over the noise
    constexpr int early = 2;
    constexpr int late = 10;
    float echoes = 0;
    for (const impulse_response& antenna : channel.antennas)
        echoes +=
            (energy(antenna.taps) - std::norm(antenna.strongest_path().second)) / antenna.noise;
    return echoes > least_echoes ? early : late;
}

//! Each lane holds a codeword's samples and metrics. Where AVX-512's 32 lanes would take too much
//! memory, 16 give the same bits in an eighth more time.
std::string instruction_set_for(const codec& coding, std::size_t workers)
{
    constexpr std::size_t most_bytes = 32 << 20;
    const std::size_t lane_bytes = 16 * coding.symbols() + 32 * coding.info_bits(); // as measured
    const bool has_32_lanes = instruction_sets().front() == "avx512";
    return has_32_lanes && 32 * lane_bytes * workers > most_bytes ? "avx2" : "";
}

bool is_equalised(const received_frame* frame)
{
    return std::all_of(frame->parts.begin(), frame->parts.end(), [](const frame_part& part) {
        return !part.home || part.home->equalised;
    });
}

bool are_done(const std::vector<received_frame>& frames)
{
    return std::all_of(frames.rbegin(), frames.rend(), std::mem_fn(&received_frame::done));
}

} // namespace

struct decoder_pool::worker {
    worker(const air_geometry& geometry, const codec& expected)
        : equalizer(*geometry.data, expected.goal()),
          feedback(geometry.data->bins)
    {
    }

    void prepare(const codec& next, std::size_t workers)
    {
        coding = &next;
        decoder.emplace(next, instruction_set_for(next, workers));
    }

    slot_equalizer equalizer;
    feedback_equalizer feedback;
    frame_loader loader;
    channel_tracker::estimate channel; //!< of the latest frame,
    int first_refinement = 0;          //!< and what follows from it
    const codec* coding = nullptr;
    std::optional<codeword_decoder> decoder;
    std::deque<queued_slot> run;
    std::deque<received_frame*> ready; //!< of the slots that it has equalised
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

/* How long a frame waits for the other lanes to fill: once the slots stop coming, and in all.
 * Long codewords take long to come, and cost the most in an iteration with empty lanes.
 */
std::pair<decoder_pool::clock::duration, decoder_pool::clock::duration>
decoder_pool::batching_delays(const codec& coding) const
{
    const auto kilobits = static_cast<int>(ceil_div(coding.info_bits(), 1024));
    const auto unit = d_patient ? 20ms : 3ms;
    return { unit * ((kilobits + 1) / 2), unit * (2 * kilobits - 1) };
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

//! That one wakes the next if there is work left, which spares the caller's thread.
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

std::pair<samples, channel_tracker::estimate> decoder_pool::latest() const
{
    const std::lock_guard lock(d_mutex);
    return { d_latest.first ? *d_latest.first : samples(), d_latest.second };
}

bool decoder_pool::shared_frame_ready() const
{
    return !d_shared.empty() && is_equalised(d_shared.front());
}

//! The list whose first frame it would load next, or null.
std::deque<received_frame*>* decoder_pool::frames_for(worker& self)
{
    return shared_frame_ready() ? &d_shared : self.ready.empty() ? nullptr : &self.ready;
}

void decoder_pool::run_task(worker& self, const codec* first_coding)
{
    std::unique_lock lock(d_mutex, std::defer_lock);
    try {
        if (first_coding != nullptr)
            self.prepare(*first_coding, d_threads);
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
        const auto* const ready = frames_for(self);
        const bool no_room =
            busy && (self.decoder->full() || (ready && ready->front()->coding != self.coding));
        const bool starved = !ready && self.run.empty() && d_slots.empty();
        const auto deadline = busy ? std::min(self.held[0].second,
                                              self.last_fed + batching_delays(*self.coding).first)
                                   : clock::time_point();
        if (no_room || (busy && starved && (d_draining || !may_wait || clock::now() >= deadline)))
            iterate(self, lock);
        else if (ready)
            load_frames(self, lock);
        else if (!starved)
            equalize_slot(self, lock);
        else if (!busy)
            return;
        else {
            ++d_waiting;
            d_work_arrived.wait_until(lock, deadline);
            --d_waiting;
        }
    }
}

void decoder_pool::claim_slots(worker& self)
{
    const std::size_t count = std::clamp<std::size_t>(d_slots.size() / d_threads, 1, longest_run);
    for (; self.run.size() < count; d_slots.pop_front())
        self.run.push_back(std::move(d_slots.front()));
    if (2 * d_slots.size() <= d_queue_limit)
        d_room.notify_one();
}

void decoder_pool::equalize_slot(worker& self, std::unique_lock<std::mutex>& lock)
{
    const bool crowded = 4 * d_slots.size() > 3 * d_queue_limit;
    if (self.run.empty()) {
        claim_slots(self);
        wake_one(lock);
    }
    const auto [work, frames] = std::move(self.run.front());
    self.run.pop_front();
    if (work) {
        // An interleaved slot has a piece of every frame in the span, so frames are shed first.
        const bool late = !work->interleaved && clock::now() - work->queued > give_up;
        work->shed = d_live && work->heard && (crowded || late);
        if (work->heard && !work->shed) {
            lock.unlock();
            {
                const stopwatch::lap lap(equalising);
                self.equalizer.equalize(*work);
            }
            lock.lock();
            if (work->closing->present)
                d_latest = { work->symbols, work->closing };
        }
        work->equalised = true;
        if (!equalizes_again(work->interleaved))
            work->received.reset();
    }
    for (std::size_t i = 0; frames != nullptr && i < frames->size(); ++i) {
        received_frame* const frame = &(*frames)[i];
        (frame->interleaved() || !is_equalised(frame) ? d_shared : self.ready).push_back(frame);
    }
    self.last_fed = clock::now();
}

void decoder_pool::load_frames(worker& self, std::unique_lock<std::mutex>& lock)
{
    auto* ready = frames_for(self);
    const codec* const coding = ready->front()->coding;
    const std::size_t room = coding == self.coding ? self.decoder->lanes() : 1;
    const std::size_t first = self.held.size();
    const auto deadline = clock::now() + batching_delays(*coding).second;
    const bool crowded = 2 * d_slots.size() > d_queue_limit;
    for (; self.held.size() < room && ready && ready->front()->coding == coding;
         ready = frames_for(self)) {
        received_frame& frame = *ready->front();
        ready->pop_front();
        frame.shed = d_live && frame.interleaved() && !frame.parts.empty() &&
                     (crowded || clock::now() - frame.queued > give_up);
        self.held.emplace_back(&frame, deadline);
    }

    lock.unlock();
    {
        const stopwatch::lap lap(loading);
        if (coding != self.coding)
            self.prepare(*coding, d_threads);
        for (std::size_t i = first; i < self.held.size(); ++i)
            start_frame(self, *self.held[i].first);
    }
    self.last_fed = clock::now();
    lock.lock();
    retire(self);
}

int decoder_pool::iteration_budget(const received_frame& frame) const
{
    const int most = frame.coding->iterations();
    if (!d_live)
        return most;
    const double lateness = (clock::now() - frame.queued - hurry) / (give_up - hurry);
    const auto allowed = static_cast<int>(most * (1 - std::clamp(2 * lateness, 0.0, 1.0)));
    return std::min(most, std::max(allowed, least_iterations));
}

void decoder_pool::start_frame(worker& self, received_frame& frame) const
{
    std::size_t shed_symbols = 0;
    const slot* latest = nullptr;
    for (const frame_part& part : frame.parts) {
        shed_symbols += part.home && part.home->shed ? part.count : 0;
        if (part.missing())
            continue;
        latest = part.home.get();
        frame.capacity += latest->capacity * static_cast<float>(part.count);
    }
    frame.capacity /= static_cast<float>(frame.coding->symbols());
    frame.shed = frame.shed || shed_symbols > frame.spare;
    if (frame.shed || latest == nullptr) {
        self.finished.push_back(&frame);
        return;
    }
    frame.channel = latest->closing->present ? latest->closing : latest->opening;
    if (self.channel != frame.channel && !frame.interleaved()) {
        self.channel = frame.channel;
        self.first_refinement = first_refinement(*frame.channel);
    }
    self.loader.load(frame, *self.decoder);

    const auto accept = [&frame](span<const std::uint8_t> word) {
        return is_sealed(word, frame.coding->info_bits(), frame.seed);
    };
    const auto deliver = [&self, &frame, shed_symbols](const decoded_word& word) {
        frame.iterations = word.iterations;
        std::vector<std::uint8_t> bytes = unseal(word.bytes, frame.coding->info_bits(), frame.seed);
        if (word.accepted)
            frame.content = unpack_frame(bytes, frame.coding->info_bits(), frame.version);
        else
            frame.shed = shed_symbols > 0 ||
                         (word.out_of_iterations && word.iterations < frame.coding->iterations());
        if (!frame.content)
            frame.word = std::move(bytes);
        self.finished.push_back(&frame);
    };
    const auto parts = [this, &self, &frame] {
        return parts_of(frame, *d_geometry.data, self.equalizer, self.feedback);
    };
    const bool refines = equalizes_again(frame.interleaved());
    self.decoder->start({ iteration_budget(frame),
                          accept,
                          deliver,
                          true,
                          refines ? turbo_equalizer::on_demand(*frame.coding, self.feedback, parts)
                                  : iterative_decoder::refiner(),
                          self.first_refinement });
    if (!refines)
        frame.parts.clear();
}

void decoder_pool::iterate(worker& self, std::unique_lock<std::mutex>& lock)
{
    wake_one(lock); // another worker may have lanes for what is waiting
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
        frame->parts.clear();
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
