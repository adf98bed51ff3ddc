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

namespace gr::aerocpm {

/*! Equalises slots and decodes their frames on an executor, and gives the frames back in order.
 *
 * A worker takes a run of slots, and decodes their frames while the symbols are in its cache.
 * It fills its vector lanes before it iterates, but never lets a frame wait for
 * others longer than a few milliseconds. Results do not depend on the threads' timing,
 * unless the pool is `live` and falls behind. What a worker throws, the next call throws.
 */
class decoder_pool
{
public:
    /*! \param live  when behind, spend fewer iterations and then pass slots over, so that
     *               submit() does not hold up a source that cannot wait
     */
    decoder_pool(const air_geometry& geometry,
                 const codec& expected,
                 std::shared_ptr<executor> workers,
                 bool live);
    ~decoder_pool();
    decoder_pool(const decoder_pool&) = delete;
    decoder_pool& operator=(const decoder_pool&) = delete;

    //! Queues a slot, if any, and the frames that end in it. Waits while the queue is full.
    void submit(std::shared_ptr<slot> work, std::vector<received_frame> frames);

    //! Call it when the slots pause. Until then the workers may stay idle, to save thread switches.
    void wake();

    //! Whether no one is waiting for any one frame, so that it may wait longer for the lanes to
    //! fill.
    void set_patient(bool patient) { d_patient = patient; }

    //! Moves out the slots' frames that are all done, waiting up to `patience` for the first.
    void collect(std::vector<std::vector<received_frame>>& out, std::chrono::microseconds patience);

    //! Waits until every frame is done.
    void drain();

    bool empty() const;

    //! The symbols and channel of the slot equalised last.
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

    //! Whether slots are kept for turbo equalisation. If not, their samples are given back at once.
    //! An interleaved codeword has too little of any one block.
    bool equalizes_again(bool interleaved) const
    {
        return d_geometry.data->takes_feedback() && !interleaved;
    }
    void wake_one(std::unique_lock<std::mutex>& lock);
    void start_idle_workers(std::unique_lock<std::mutex>& lock, std::size_t most);
    std::pair<clock::duration, clock::duration> batching_delays(const codec& coding) const;
    void rethrow_failure() const;
    void run_task(worker& self, const codec* first_coding = nullptr);
    void work(worker& self, std::unique_lock<std::mutex>& lock);
    bool shared_frame_ready() const;
    std::deque<received_frame*>* frames_for(worker& self);
    void load_frames(worker& self, std::unique_lock<std::mutex>& lock);
    int iteration_budget(const received_frame& frame) const;
    void start_frame(worker& self, received_frame& frame) const;
    void iterate(worker& self, std::unique_lock<std::mutex>& lock);
    void claim_slots(worker& self);
    void equalize_slot(worker& self, std::unique_lock<std::mutex>& lock);
    void retire(worker& self);

    air_geometry d_geometry;
    std::shared_ptr<executor> d_executor;
    std::size_t d_threads;
    bool d_live;
    std::atomic<bool> d_patient{ false };
    std::size_t d_queue_limit;

    mutable std::mutex d_mutex;
    std::condition_variable d_work_arrived, d_room, d_progress;
    std::deque<queued_slot> d_slots; //!< waiting for a worker
    //! In order, as they were submitted; elements stay where they are.
    std::deque<std::vector<received_frame>> d_frames;
    //! For any worker: those that are interleaved, or began in another worker's slot.
    std::deque<received_frame*> d_shared;
    std::size_t d_unfinished = 0;
    std::size_t d_waiting = 0; //!< workers that hold frames, for more to fill their lanes
    std::pair<std::shared_ptr<const samples>, channel_tracker::estimate> d_latest;
    std::exception_ptr d_failure;
    bool d_draining = false, d_stopping = false;

    std::vector<std::unique_ptr<worker>> d_workers;
    std::vector<worker*> d_idle; //!< those without a task on the executor
};

} // namespace gr::aerocpm
