// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/conditioner.h"
#include "link/decoder_pool.h"
#include "link/synchronizer.h"
#include "util/link_meter.h"

#include <map>

namespace gr::aerocpm {

//! Bytes that arrived together, and how the link stood when they did.
struct received_packet {
    std::vector<std::uint8_t> bytes;
    bool whole = false;         //!< otherwise it is what survived of a packet
    std::uint32_t sequence = 0; //!< of its first frame
    std::int64_t position = 0;  //!< stream index at which its first block starts
    bool locked = false;        //!< the pilot after its first frame was as the tracker expected
    double snr_db = 0, cfo_hz = 0, clock_ppm = 0;
    int iterations = 0; //!< the most that a frame of it needed
    std::uint64_t frames_lost = 0;
};

constexpr int max_antennas = 8;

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

    //! The stream is over. Afterwards collect() gives all that is left.
    void finish();
    //! After that: the next sample is the first of a new stream. The counters go on.
    void restart();

    //! Whether frames are still being decoded or waiting to be collected.
    bool busy() const { return !d_pool.empty() || !d_packets.empty(); }

    //! The packets that are ready, in order. Waits up to `patience` for a frame to be done.
    std::vector<received_packet> collect(std::chrono::microseconds patience = {});

    link_stats stats() const;
    std::vector<burst_extent> take_bursts() { return d_synchronizer.take_bursts(); }

    //! The latest equalised symbols. Safe from any thread.
    std::vector<cfloat> equalized_symbols() const;
    //! The latest response of the first antenna, from the band's lowest frequency up. Likewise.
    std::vector<cfloat> channel_response() const;

    //! CPU seconds by stage.
    std::map<std::string, double> stage_seconds() const;

private:
    void gather(std::chrono::microseconds patience);
    void account(received_frame& frame);
    void close_packet(bool whole);

    air_geometry d_geometry;
    std::size_t d_antennas;
    std::vector<codec> d_codings;
    std::function<void(const received_frame&)> d_observer;
    link_stats d_stats;
    frame_ledger d_ledger;
    link_meter d_meter;
    signal_conditioner d_conditioner;
    stopwatch d_conditioning;
    sample_history d_history;
    decoder_pool d_pool;
    synchronizer d_synchronizer;

    std::vector<received_frame> d_frames;
    std::vector<received_packet> d_packets;
    received_packet d_open;
    std::uint32_t d_continuation = 0; //!< the sequence number that would extend d_open
};

} // namespace gr::aerocpm
