// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/sync/received_frame.h"
#include "util/executor.h"
#include "util/stopwatch.h"

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::aerocpm {

/*! Runs a frame_decoder on each of an executor's threads, and returns the frames in order.
 *
 * A worker claims a run of slots, and decodes their frames while the symbols are in its cache.
 * Results do not depend on the threads' timing, unless the pool is `live` and falls behind.
 * An exception in a worker is thrown again by the next submit(), collect() or drain().
 */
class decoder_pool
{
public:
    //! A `live` pool sheds work when it is behind, so that submit() does not stall the radio.
    decoder_pool(const air_geometry& geometry,
                 const codec& expected,
                 std::shared_ptr<executor> workers,
                 bool live);
    ~decoder_pool();
    decoder_pool(const decoder_pool&) = delete;
    decoder_pool& operator=(const decoder_pool&) = delete;

    //! Queues a slot, if any, and the frames that end in it. Waits while the queue is full.
    void submit(std::shared_ptr<slot> work, std::vector<received_frame> frames);

    //! Starts work on the queued slots. submit() alone may leave the workers asleep.
    void wake();

    //! A patient pool lets frames wait longer for the vector lanes to fill, which suits a file.
    void set_patient(bool patient) { d_patient = patient; }

    //! Moves out the finished frames, a vector for each slot. Waits up to `patience` for the first.
    void collect(std::vector<std::vector<received_frame>>& out, std::chrono::microseconds patience);

    //! Waits until every frame is done.
    void drain();

    bool empty() const;
    //! The sample index of the oldest frame that has not been collected, if there is one.
    std::optional<std::int64_t> oldest_position() const;

    //! Returns the symbols and the channel estimate of the most recently equalised slot.
    std::pair<samples, channel_tracker::estimate> latest() const;

    stopwatch equalising, loading, iterating;

private:
    using clock = std::chrono::steady_clock;
    struct worker;
    //! A slot, or null, and the frames that end in it.
    struct queued_slot {
        std::shared_ptr<slot> work;
        std::vector<received_frame>* frames;
    };

    double queue_fill() const
    {
        return static_cast<double>(d_slots.size()) / static_cast<double>(d_queue_limit);
    }
    void wake_one(std::unique_lock<std::mutex>& lock);
    void start_idle_workers(std::unique_lock<std::mutex>& lock, std::size_t most);
    void rethrow_failure() const;
    void run_task(worker& self, const codec* first_coding = nullptr);
    void work(worker& self, std::unique_lock<std::mutex>& lock);
    bool shared_frame_ready() const;
    std::deque<received_frame*>* frames_for(worker& self);
    void load_frames(worker& self, std::unique_lock<std::mutex>& lock);
    void iterate(worker& self, std::unique_lock<std::mutex>& lock);
    void equalize_slot(worker& self, std::unique_lock<std::mutex>& lock);
    void retire(worker& self);

    std::shared_ptr<executor> d_executor;
    std::size_t d_threads;
    std::atomic<bool> d_patient{ false };
    std::size_t d_queue_limit;

    mutable std::mutex d_mutex;
    std::condition_variable d_work_arrived, d_room, d_progress;
    std::deque<queued_slot> d_slots; //!< Slots that no worker has claimed yet.
    //! Each slot's frames, in the order of submission. A deque keeps the workers' pointers valid.
    std::deque<std::vector<received_frame>> d_frames;
    //! Frames that any worker may take: they are interleaved, or began in another worker's slot.
    std::deque<received_frame*> d_shared;
    std::size_t d_unfinished = 0;
    std::size_t d_waiting = 0; //!< Workers that are waiting for frames to fill their lanes.
    std::pair<std::shared_ptr<const samples>, channel_tracker::estimate> d_latest;
    std::exception_ptr d_failure;
    bool d_draining = false, d_stopping = false;

    std::vector<std::unique_ptr<worker>> d_workers;
    std::vector<worker*> d_idle; //!< Workers that have no task on the executor.
};

} // namespace gr::aerocpm
