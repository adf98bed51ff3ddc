// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_geometry.h"
#include "link/received_frame.h"
#include "util/recycler.h"

namespace gr::aerocpm {

//! A slot, and the frames whose last symbol is in it.
struct cut_slot {
    std::shared_ptr<slot> work;
    std::vector<received_frame> frames;
};

//! Cuts one segment after another into slots, and works out which frames lie in which slots.
class slot_cutter
{
public:
    explicit slot_cutter(air_geometry geometry) : d_geometry(std::move(geometry)) {}

    void begin(const segment_header& header, const codec& coding);

    //! Begins a segment whose header was lost, as one like the last.
    void predict();

    //! How many segments in a row have been predicted.
    int predictions() const { return d_predictions; }

    const segment_header& header() const { return d_header; }
    bool done() const { return d_symbols_left == 0; }
    std::size_t frames_left() const { return d_header.frames - d_frames_cut; }

    //! From the pilot that opens the next slot to the one that closes it.
    std::size_t next_samples() const
    {
        return d_geometry.slot_samples(*d_geometry.data, next_symbols());
    }

    //! The next slot. The tracker has just gone from `opening` to the pilot that closes it.
    cut_slot cut(const sample_history& history,
                 channel_tracker::estimate opening,
                 const channel_tracker& tracker);

private:
    std::size_t next_symbols() const
    {
        return std::min(d_symbols_left, d_geometry.data->slot_symbols());
    }

    air_geometry d_geometry;
    recycler<slot> d_slots;
    segment_header d_header;
    const codec* d_coding = nullptr;
    int d_predictions = 0;
    std::size_t d_symbols_left = 0, d_frames_cut = 0;
    received_frame d_frame;          //!< the one that the last slot ended in
    std::size_t d_frame_symbols = 0; //!< how much of it the slots so far hold
};

} // namespace gr::aerocpm
