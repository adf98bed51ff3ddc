// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/buffered_block.h"
#include "util/check.h"
#include "util/span.h"

#include <atomic>
#include <chrono>

namespace gr::aerocpm {

inline gr::io_signature::sptr stream() { return port(sizeof(cfloat)); }

inline gr::io_signature::sptr vectors(int fft_size)
{
    return port(sizeof(cfloat) * in_range("fft_size", fft_size, 1, 1 << 20));
}

enum class partial_frame { pad, drop };

//! A block that turns a fixed number of items on each input into a fixed number of outputs.
class frame_block : public buffered_block<std::uint8_t>
{
protected:
    /*! Sets the items in a frame, on each input and on the output. Call it from the constructor.
     *
     * \param batch  the number of frames to wait up to 3 ms for, to fill the vector lanes
     */
    void set_frames(const std::vector<std::size_t>& in_items,
                    std::size_t out_items,
                    partial_frame last,
                    std::size_t batch = 1);

    //! Converts whole frames. It is called with d_setlock held, and with `out` zeroed.
    virtual void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) = 0;

    void finish() override;
    void restart() override;

private:
    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override;
    bool has_work() const override { return whole_frames() > 0; }
    bool wants(std::size_t input) const override
    {
        return d_held[input].size() < d_in_bytes[input];
    }
    std::size_t whole_frames() const;
    void process_held();

    std::vector<std::size_t> d_in_bytes;
    std::size_t d_out_bytes = 0;
    partial_frame d_last = partial_frame::drop;
    std::size_t d_batch = 1;
    std::vector<std::vector<std::uint8_t>> d_held;
    std::chrono::steady_clock::time_point d_deadline;
};

//! Implements an interface's set_noise_variance(), which any thread may call.
template <typename Interface>
class with_noise_variance : public Interface
{
public:
    void set_noise_variance(float value) final { d_noise_variance = checked_noise_variance(value); }

protected:
    std::atomic<float> d_noise_variance{ 1 };
};

} // namespace gr::aerocpm
