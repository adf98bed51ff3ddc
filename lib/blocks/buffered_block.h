// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>

#include <cstring>

namespace gr::aerocpm {

inline gr::io_signature::sptr ports(int least, int most, std::size_t item_size)
{
    return gr::io_signature::make(least, most, static_cast<int>(item_size));
}

inline gr::io_signature::sptr port(std::size_t item_size) { return ports(1, 1, item_size); }

/*! A block that takes whatever input there is and queues its own output.
 *
 * So its frames may be longer than the scheduler's buffers, its output cannot depend on how
 * the stream is cut, and it gets to finish when its input ends.
 */
template <typename T>
class buffered_block : virtual public gr::block
{
public:
    bool start() override
    {
        d_finished = false;
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        const bool runs_anyway = !d_out.empty() || has_work() || (!d_finished && exhausted());
        for (std::size_t i = 0; i < required.size(); ++i)
            required[i] = !runs_anyway && wants(i) ? 1 : 0;
    }

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        if (d_out.empty())
            advance(available, in);
        if (d_out.empty() && !d_finished && exhausted()) {
            d_finished = true;
            finish();
        }
        const std::size_t width = item_width();
        if (d_out.empty())
            if (const int made = produce_in_place(static_cast<T*>(out[0]), noutput_items); made > 0)
                return made;
        const std::size_t count = std::min(noutput_items * width, d_out.size() - d_sent);
        std::copy_n(d_out.data() + d_sent, count, static_cast<T*>(out[0]));
        d_sent += count;
        if (d_sent == d_out.size()) {
            d_out.clear();
            d_sent = 0;
        }
        return static_cast<int>(count / width);
    }

protected:
    //! Consumes input and appends to d_out. It may be called with no input.
    virtual void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) = 0;
    //! Saves the copy through d_out, for a block that makes much from little. Returns how many.
    virtual int produce_in_place(T* /*out*/, int /*room*/) { return 0; }
    //! Called once, when an input that the block wants has ended.
    virtual void finish() {}
    //! Whether advance() has something to do without new input.
    virtual bool has_work() const { return false; }
    //! Whether the block cannot go on without this input.
    virtual bool wants(std::size_t /*input*/) const { return true; }

    bool ended(std::size_t input) const
    {
        const auto reader = detail()->input(input);
        const gr::thread::scoped_lock guard(*reader->mutex());
        return reader->done() && reader->items_available() == 0;
    }

    std::size_t inputs() const { return detail()->ninputs(); }

    //! The stream offset that the next item appended to d_out will have.
    std::uint64_t next_offset()
    {
        return nitems_written(0) + (d_out.size() - d_sent) / item_width();
    }

    std::vector<T> d_out;

private:
    std::size_t item_width() const { return output_signature()->sizeof_stream_item(0) / sizeof(T); }

    bool exhausted() const
    {
        for (std::size_t i = 0; i < inputs(); ++i)
            if (wants(i) && ended(i))
                return true;
        return false;
    }

    std::size_t d_sent = 0;
    bool d_finished = false;
};

} // namespace gr::aerocpm
