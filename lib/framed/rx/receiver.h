// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/rx/decoder_pool.h"
#include "framed/rx/packet_assembler.h"
#include "framed/rx/rate_advisor.h"
#include "framed/sync/synchronizer.h"
#include "frontend/conditioner.h"
#include "stream/antennas.h"
#include "stream/link_meter.h"

#include <map>

namespace gr::aerocpm {

struct receiver_options {
    std::vector<coding_spec> other_codings; //!< to recognise beside the link's own
    int antennas = 1;
    std::shared_ptr<executor> workers = make_executor(0); //!< that equalise and decode
    bool live = false;
    std::function<void(const received_frame&)> observer{}; //!< sees every frame, in order
};

//! IQ samples to packets. It learns everything but the link_spec from the samples.
class receiver
{
public:
    receiver(const link_spec& spec, const receiver_options& options);

    //! Takes `count` samples from each antenna. A null pointer stands for zeros.
    void push(span<const cfloat* const> inputs, std::size_t count);

    //! A stream may begin with files: see signal_conditioner::open().
    void open(std::vector<sample_file> files, std::shared_ptr<executor> readers)
    {
        d_conditioner.open(std::move(files), std::move(readers));
    }
    //! Takes their next chunk, and returns its samples: none at the end. A file comes as
    //! fast as it is taken, so frames then wait longer for the vector lanes to fill.
    std::size_t pull();

    //! The next sample does not continue the last. The CRCs and sequence numbers show what that
    //! costs.
    void interrupt(const stream_break& how) { d_gaps.note_break(position(), how); }

    //! The stream is over. Afterwards collect() gives all that is left.
    void finish();
    //! After that: the next sample is the first of a new stream. The counters go on.
    void restart();

    //! Whether frames are still being decoded or waiting to be collected.
    bool busy() const { return !d_pool.empty() || d_assembler.has_packets(); }

    //! The packets that are ready, in order. Waits up to `patience` for a frame to be done.
    std::vector<received_packet> collect(std::chrono::microseconds patience = {});

    link_stats stats() const;
    std::vector<burst_extent> take_bursts() { return d_synchronizer.take_bursts(); }
    std::vector<signal_gap> take_gaps() { return d_gaps.take(); }

    //! From now on it recommends a rung. The ladder starts with the safest.
    void set_ladder(std::vector<rung> ladder);
    std::optional<rate_advisor::advice> take_report()
    {
        return d_advisor ? d_advisor->take_report() : std::nullopt;
    }

    //! The latest equalised symbols. Safe from any thread.
    std::vector<cfloat> equalized_symbols() const;
    //! The latest response of the first antenna, from the band's lowest frequency up. Likewise.
    std::vector<cfloat> channel_response() const;

    //! CPU seconds by stage.
    std::map<std::string, double> stage_seconds() const;

private:
    std::int64_t position() const
    {
        return static_cast<std::int64_t>(d_stats.samples - d_earlier_samples);
    }
    void gather(std::chrono::microseconds patience);
    void account(received_frame& frame);

    air_geometry d_geometry;
    std::size_t d_antennas;
    std::vector<codec> d_codings;
    std::function<void(const received_frame&)> d_observer;
    link_stats d_stats;
    std::uint64_t d_earlier_samples = 0; //!< of the streams before this one
    gap_ledger d_gaps;
    frame_ledger d_ledger;
    link_meter d_meter;
    std::optional<rate_advisor> d_advisor;
    signal_conditioner d_conditioner;
    sample_history d_history;
    decoder_pool d_pool;
    synchronizer d_synchronizer;

    std::vector<std::vector<received_frame>> d_frames;
    packet_assembler d_assembler;
};

} // namespace gr::aerocpm
