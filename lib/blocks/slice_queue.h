// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channelizer/subband_filter.h"

#include <gnuradio/tags.h>

#include <boost/thread/thread_only.hpp>

#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::aerocpm {

//! A slice with its tags, whose offsets count from the slice's first sample.
struct tagged_slice {
    std::shared_ptr<const subband_slice> slice;
    std::vector<gr::tag_t> tags;

    std::size_t samples() const { return slice->end - slice->first; }
};

/*! Carries one subband from a channeliser's shared thread to its own.
 *
 * The scheduler's buffers would not do: a block runs only while all of them have room, so one late
 * reader would hold back every subband. The two ends start in any order, so each names its run of
 * the flowgraph. Stopping the flowgraph interrupts their waits.
 */
class slice_queue
{
public:
    //! The queue is full at `capacity` samples, and wakes its reader at `batch`.
    slice_queue(std::size_t capacity, std::size_t batch) : d_capacity(capacity), d_batch(batch) {}

    void open(int run)
    {
        const std::lock_guard lock(d_mutex);
        d_slices.clear();
        d_samples = 0;
        d_run = run;
    }

    bool is_full() const
    {
        const std::lock_guard lock(d_mutex);
        return d_samples >= d_capacity;
    }

    //! Returns false if the reader has left.
    bool wait_for_room(bool may_overfill)
    {
        std::unique_lock lock(d_mutex);
        while (!may_overfill && d_samples >= d_capacity && d_left_run != d_run)
            wait(d_emptied, lock);
        return d_left_run != d_run;
    }

    void push(tagged_slice next)
    {
        const std::lock_guard lock(d_mutex);
        if (d_left_run == d_run)
            return;
        d_samples += next.samples();
        d_slices.push_back(std::move(next));
    }

    void wake_reader_if_due()
    {
        const std::lock_guard lock(d_mutex);
        if (d_samples >= d_batch)
            d_filled.notify_one();
    }

    void close()
    {
        const std::lock_guard lock(d_mutex);
        d_closed_run = d_run;
        d_filled.notify_one();
    }

    //! Waits for a batch, or a while for less. Returns false at the stream's end.
    bool wait_for_slices(int run)
    {
        std::unique_lock lock(d_mutex);
        for (std::size_t least = d_batch; d_closed_run != run; least = 1) {
            if (d_run == run && d_samples >= least)
                break;
            wait(d_filled, lock);
        }
        return d_samples > 0;
    }

    //! The result has no slice if the queue is empty.
    tagged_slice pop()
    {
        const std::lock_guard lock(d_mutex);
        if (d_slices.empty())
            return {};
        tagged_slice next = std::move(d_slices.front());
        d_slices.pop_front();
        d_samples -= next.samples();
        if (d_samples <= d_capacity / 2)
            d_emptied.notify_one();
        return next;
    }

    //! The reader wants no more of this run.
    void leave(int run)
    {
        const std::lock_guard lock(d_mutex);
        d_left_run = run;
        d_emptied.notify_one();
    }

private:
    static void wait(std::condition_variable& change, std::unique_lock<std::mutex>& lock)
    {
        change.wait_for(lock, std::chrono::milliseconds(30));
        boost::this_thread::interruption_point();
    }

    std::size_t d_capacity, d_batch;
    mutable std::mutex d_mutex;
    std::condition_variable d_filled, d_emptied;
    std::deque<tagged_slice> d_slices;
    std::size_t d_samples = 0;
    int d_run = 0, d_closed_run = -1, d_left_run = -1;
};

} // namespace gr::aerocpm
