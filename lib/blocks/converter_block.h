// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/frame_block.h"

#include <functional>

namespace gr::aerocpm {

//! The items of a frame on one port. An item is one T, or a vector of them.
template <typename T>
struct frame_of {
    std::size_t items;
    gr::io_signature::sptr signature = port(sizeof(T));

    std::size_t values() const { return items * signature->sizeof_stream_item(0) / sizeof(T); }
};

/*! A block that only calls a function for each frame.
 *
 * Each run of the flowgraph gets a fresh copy of the function, and so of the state that it
 * captures.
 */
template <typename Interface, typename In, typename Out>
class converter_block : public Interface, public frame_block
{
public:
    using function = std::function<void(const In*, Out*)>;

    converter_block(const char* name,
                    const frame_of<In>& from,
                    const frame_of<Out>& to,
                    partial_frame last,
                    function convert)
        : gr::block(name, from.signature, to.signature),
          d_in_values(from.values()),
          d_out_values(to.values()),
          d_fresh(std::move(convert))
    {
        set_frames({ from.items }, to.items, last);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f)
            d_convert(static_cast<const In*>(in[0]) + f * d_in_values,
                      static_cast<Out*>(out) + f * d_out_values);
    }

    void restart() override
    {
        frame_block::restart();
        d_convert = d_fresh;
    }

    std::size_t d_in_values, d_out_values;
    function d_fresh, d_convert = d_fresh;
};

template <typename Interface, typename In, typename Out, typename... Rest>
auto make_converter(const char* name,
                    const frame_of<In>& from,
                    const frame_of<Out>& to,
                    const Rest&... rest)
{
    return gnuradio::make_block_sptr<converter_block<Interface, In, Out>>(name, from, to, rest...);
}

} // namespace gr::aerocpm
