// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"
#include "link/air_geometry.h"
#include "link/codec.h"
#include "link/slot.h"
#include "util/stopwatch.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::aerocpm {

//! One codeword on its way through the receiver.
struct received_frame {
    const codec* coding = nullptr;
    std::uint32_t sequence = 0;
    std::int64_t position = 0; //!< stream index at which its first block starts
    std::vector<std::shared_ptr<const slot>> slots;
    std::size_t offset = 0; //!< of its first symbol in the first slot

    channel_tracker::estimate channel; //!< empty if nothing was heard
    std::vector<std::uint8_t> word;    //!< the decoder's last guess, unsealed
    std::optional<fragment> content;   //!< empty if it was lost
    int iterations = 0;
    bool shed = false; //!< lost for lack of time
    bool done = false;
};

/*! Threads that equalise slots and decode their frames, and give the frames back in order.
 *
 * A worker fills its vector lanes before it iterates, but never lets a frame wait for
 * company longer than a few milliseconds. Results do not depend on the threads' timing,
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
                 std::size_t threads,
                 bool live);
    ~decoder_pool();
    decoder_pool(const decoder_pool&) = delete;
    decoder_pool& operator=(const decoder_pool&) = delete;

    //! Queues a slot and the frames that end in it. Waits while the queue is full.
    void submit(std::shared_ptr<slot> work, std::vector<received_frame> frames);

    //! Call it when the slots pause. Until then the workers may sleep, to save switching threads.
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

    //! Otherwise samples and symbols are given back at once, to be used again while in the cache.
    bool equalizes_again() const { return d_geometry.data->takes_feedback(); }
    void stop();
    void rethrow_failure() const;
    void work(const codec& expected);
    bool next_frame_ready() const;
    void load_frames(worker& self, std::unique_lock<std::mutex>& lock);
    void start_frame(worker& self, received_frame& frame) const;
    void iterate(worker& self, std::unique_lock<std::mutex>& lock);
    void equalize_slots(worker& self, std::unique_lock<std::mutex>& lock);
    void retire(worker& self);

    air_geometry d_geometry;
    std::size_t d_threads;
    bool d_live;
    std::size_t d_queue_limit;

    mutable std::mutex d_mutex;
    std::condition_variable d_work_arrived, d_room, d_progress;
    std::deque<std::shared_ptr<slot>> d_slots; //!< waiting to be equalised
    std::deque<received_frame> d_frames;       //!< in order; elements stay where they are
    std::size_t d_taken = 0;                   //!< how many of them workers have taken
    std::size_t d_unfinished = 0;
    std::shared_ptr<const slot> d_latest;
    std::exception_ptr d_failure;
    bool d_draining = false, d_stopping = false;

    std::vector<std::thread> d_workers;
};

} // namespace gr::aerocpm
