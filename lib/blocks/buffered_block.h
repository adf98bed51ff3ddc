// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/stopwatch.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <deque>
#include <mutex>

namespace gr::aerocpm {

inline gr::io_signature::sptr ports(int least, int most, std::size_t item_size)
{
    return gr::io_signature::make(least, most, static_cast<int>(item_size));
}

inline gr::io_signature::sptr port(std::size_t item_size) { return ports(1, 1, item_size); }

inline bool input_has_ended(const gr::block& owner, std::size_t input)
{
    const auto reader = owner.detail()->input(input);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() == 0;
}

inline bool all_inputs_have_ended(const gr::block& owner)
{
    for (int i = 0; i < owner.detail()->ninputs(); ++i)
        if (!input_has_ended(owner, i))
            return false;
    return true;
}

/*! A block that takes whatever input there is and queues its own output.
 *
 * As a result, its frames may be longer than the scheduler's buffers, its output cannot depend on
 * how the stream is cut, and it gets to finish when its input ends.
 */
template <typename T>
class buffered_block : virtual public gr::block
{
public:
    //! The scheduler also calls start() after unlock(), which keeps the stream and its buffers.
    bool start() override
    {
        if (d_run.lock() != detail()) {
            d_is_new_run = d_has_run;
            d_has_run = true;
            d_run = detail();
            d_finished = false;
        }
        // GNU Radio keeps a buffer's size as its maximum, so a second run would ignore the minimum.
        if (min_output_buffer(0) > 0 && max_output_buffer(0) >= min_output_buffer(0))
            set_max_output_buffer(0, -1);
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool runs_anyway =
            !d_out.empty() || d_is_new_run || has_work() || (!d_finished && exhausted());
        for (std::size_t i = 0; i < required.size(); ++i)
            required[i] = !runs_anyway && wants(i) ? 1 : 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        // The scheduler would only log an exception, and leave the other blocks waiting for ever.
        try {
            if (std::exchange(d_is_new_run, false))
                restart();
            return step(noutput_items, available, in, static_cast<T*>(out[0]));
        } catch (const std::exception& error) {
            d_logger->error("{}", error.what());
            const std::lock_guard lock(d_failure_mutex);
            d_failure = std::current_exception();
            return WORK_DONE;
        }
    }

protected:
    //! Called when a flowgraph runs again: the next input starts a new stream.
    virtual void restart() {}
    //! Consumes input and appends to d_out. It may be called with no input.
    virtual void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) = 0;
    //! Writes straight to the output, to save the copy through d_out. Returns the item count.
    virtual int produce_in_place(T* /*out*/, int /*room*/) { return 0; }
    //! Called once, when an input that the block wants has ended.
    virtual void finish() {}
    //! Whether advance() has something to do without new input.
    virtual bool has_work() const { return false; }
    //! True if advance() should run again at once, with no input, before d_out is passed on.
    virtual bool gathers_output() const { return false; }
    //! Whether the block cannot go on without this input.
    virtual bool wants(std::size_t /*input*/) const { return true; }

    bool ended(std::size_t input) const { return input_has_ended(*this, input); }
    bool all_ended() const { return all_inputs_have_ended(*this); }
    std::size_t inputs() const { return detail()->ninputs(); }

    void tag_queued(std::size_t item, const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        d_tags.push_back({ item, key, value });
    }

    //! Tags the next item that is appended to d_out.
    void tag_next(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        tag_queued(d_out.size() / item_width(), key, value);
    }

    //! Rethrows the exception that ended the block early, if any. Safe from any thread.
    void rethrow_failure() const
    {
        const std::lock_guard lock(d_failure_mutex);
        if (d_failure)
            std::rethrow_exception(d_failure);
    }

    std::vector<T> d_out;

private:
    //! Output is gathered for up to this long, because each wake-up of a Python block downstream
    //! costs 0.3 ms.
    static constexpr double longest_gathering_s = 0.05;

    //! A tag is held until its item is output, because unlock() clears the buffers' tags.
    struct queued_tag {
        std::size_t item; //!< The item's index in d_out.
        pmt::pmt_t key, value;
    };

    int step(int room, const gr_vector_int& available, const gr_vector_const_void_star& in, T* out)
    {
        if (d_out.empty()) {
            const idle_timer gathering;
            do
                advance(available, in);
            while (gathers_output() && gathering.seconds() < longest_gathering_s);
        }
        if (d_out.empty() && !d_finished && exhausted()) {
            d_finished = true;
            finish();
        }
        if (d_out.empty())
            if (const int made = produce_in_place(out, room); made > 0)
                return made;
        const std::size_t width = item_width();
        const std::size_t count = std::min(room * width, d_out.size() - d_sent);
        std::copy_n(d_out.data() + d_sent, count, out);
        // A tag that follows the last queued item leaves with that item.
        const std::size_t end = d_sent + count == d_out.size() ? SIZE_MAX : d_sent + count;
        for (; !d_tags.empty() && d_tags[0].item * width < end; d_tags.pop_front()) {
            const auto& [item, key, value] = d_tags[0];
            add_item_tag(0, nitems_written(0) + item - d_sent / width, key, value);
        }
        d_sent += count;
        if (d_sent == d_out.size()) {
            d_out.clear();
            d_sent = 0;
        }
        return static_cast<int>(count / width);
    }

    std::size_t item_width() const { return output_signature()->sizeof_stream_item(0) / sizeof(T); }

    bool exhausted() const
    {
        for (std::size_t i = 0; i < inputs(); ++i)
            if (wants(i) && ended(i))
                return true;
        return false;
    }

    std::size_t d_sent = 0;
    std::deque<queued_tag> d_tags;
    bool d_finished = false;
    //! Identifies the run: each run makes a new block_detail.
    std::weak_ptr<gr::block_detail> d_run;
    bool d_has_run = false, d_is_new_run = false;
    mutable std::mutex d_failure_mutex;
    std::exception_ptr d_failure;
};

} // namespace gr::aerocpm
