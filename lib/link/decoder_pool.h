// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_geometry.h"
#include "link/received_frame.h"
#include "util/executor.h"
#include "util/stopwatch.h"

#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::aerocpm {

/*! Equalises slots and decodes their frames on an executor, and gives the frames back in order.
 *
 * A worker fills its vector lanes before it iterates, but never lets a frame wait for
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

    //! Moves out the frames that are done, waiting up to `patience` for the first.
    void collect(std::vector<received_frame>& out, std::chrono::microseconds patience);

    //! Waits until every frame is done.
    void drain();

    bool empty() const;

    //! The symbols and channel of the slot equalised last.
    std::pair<samples, channel_tracker::estimate> latest() const;

    stopwatch equalising, loading, iterating;

private:
    using clock = std::chrono::steady_clock;
    struct worker;

    //! Whether slots are kept for turbo equalisation. If not, their buffers are reused at once,
    //! while they are still in the cache. An interleaved codeword has too little of any one block.
    bool equalizes_again(bool interleaved) const
    {
        return d_geometry.data->takes_feedback() && !interleaved;
    }
    void start_idle_workers(std::unique_lock<std::mutex>& lock, std::size_t most);
    void rethrow_failure() const;
    void run_task(worker& self, const codec* first_coding = nullptr);
    void work(worker& self, std::unique_lock<std::mutex>& lock);
    bool next_frame_ready() const;
    void load_frames(worker& self, std::unique_lock<std::mutex>& lock);
    int iteration_budget(const received_frame& frame) const;
    void start_frame(worker& self, received_frame& frame) const;
    void iterate(worker& self, std::unique_lock<std::mutex>& lock);
    void equalize_slots(worker& self, std::unique_lock<std::mutex>& lock);
    void retire(worker& self);

    air_geometry d_geometry;
    std::shared_ptr<executor> d_executor;
    std::size_t d_threads;
    bool d_live;
    std::size_t d_queue_limit;

    mutable std::mutex d_mutex;
    std::condition_variable d_work_arrived, d_room, d_progress;
    std::deque<std::shared_ptr<slot>> d_slots;      //!< waiting to be equalised
    std::deque<std::shared_ptr<slot>> d_in_hand;    //!< from the oldest that is being equalised on
    std::uint64_t d_submitted = 0, d_equalised = 0; //!< slots; those before d_in_hand
    std::deque<received_frame> d_frames;            //!< in order; elements stay where they are
    std::size_t d_taken = 0;                        //!< how many of them workers have taken
    std::size_t d_unfinished = 0;
    std::shared_ptr<const slot> d_latest;
    std::exception_ptr d_failure;
    bool d_draining = false, d_stopping = false;

    std::vector<std::unique_ptr<worker>> d_workers;
    std::vector<worker*> d_idle; //!< those without a task on the executor
};

} // namespace gr::aerocpm
