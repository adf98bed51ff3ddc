// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/rx/decoder_pool.h"
#include "framed/rx/packet_assembler.h"
#include "framed/rx/rate_advisor.h"
#include "framed/sync/synchronizer.h"
#include "frontend/input_stage.h"
#include "stream/link_meter.h"
#include "stream/stream_source.h"

#include <map>

namespace gr::aerocpm {

struct receiver_options {
    std::vector<coding_spec> other_codings; //!< Codings to recognise beside the link's own.
    int antennas = 1;
    std::shared_ptr<executor> workers = make_executor(0); //!< The threads that equalise and decode.
    bool live = false;
    std::function<void(const received_frame&)> observer{}; //!< Is called for every frame, in order.
};

//! Turns IQ samples into packets. Everything but the link_spec is estimated from the samples.
class receiver
{
public:
    receiver(const link_spec& spec, const receiver_options& options);

    /*! Takes samples as input_stage::read() does, and returns their number.
     *
     * Decoding runs on across a gap, whose cost the CRCs and the sequence numbers show.
     */
    std::size_t read(sample_source& source);

    //! Takes `count` samples from each antenna. A null pointer stands for zeros.
    void push(span<const cfloat* const> inputs, std::size_t count)
    {
        stream_source source(inputs, count);
        read(source);
    }

    //! Ends the stream. Afterwards collect() gives all the remaining packets.
    void finish();
    //! After finish(), makes the next sample the first of a new stream. The counters go on.
    void restart();

    //! Whether frames are still being decoded or waiting to be collected.
    bool busy() const { return !d_pool.empty() || d_assembler.has_packets(); }

    //! The packets that are ready, in order. Waits up to `patience` for a frame to be done.
    std::vector<received_packet> collect(std::chrono::microseconds patience = {});

    framed_stats stats() const;
    std::vector<burst_extent> take_bursts() { return d_synchronizer.take_bursts(); }
    input_stage& input() { return d_input; }

    //! Makes the receiver recommend a rung of this ladder, whose first rung is the most robust.
    void set_ladder(std::vector<rung> ladder);
    std::optional<rate_advisor::advice> take_report()
    {
        return d_advisor ? d_advisor->take_report() : std::nullopt;
    }

    //! Returns the latest equalised symbols. Any thread may call it.
    std::vector<cfloat> equalized_symbols() const;
    //! Returns the first antenna's latest response, lowest frequency first. Any thread may call it.
    std::vector<cfloat> channel_response() const;
    double channel_span_hz() const { return d_geometry.sample_rate / d_geometry.oversampling; }

    //! Returns the CPU seconds of each stage.
    std::map<std::string, double> stage_seconds() const;

private:
    void gather(std::chrono::microseconds patience);
    void account(received_frame& frame);

    air_geometry d_geometry;
    std::vector<codec> d_codings;
    std::function<void(const received_frame&)> d_observer;
    framed_stats d_stats;
    input_stage d_input;
    frame_ledger d_ledger;
    link_meter d_meter;
    std::optional<rate_advisor> d_advisor;
    decoder_pool d_pool;
    synchronizer d_synchronizer;

    std::vector<std::vector<received_frame>> d_frames;
    packet_assembler d_assembler;
};

} // namespace gr::aerocpm
