// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/format/segment_layout.h"
#include "framed/sync/frame_ledger.h"

#include <deque>
#include <functional>

namespace gr::aerocpm {

/*! Finds each codeword's symbols in the slots, which undoes the time interleaving.
 *
 * It follows a run: segments whose rows it can count on from one another. It holds each slot until
 * the last codeword with a piece there has left. Without interleaving each segment is a run.
 */
class frame_gatherer
{
public:
    //! Takes a slot, or null, and the frames that have become complete.
    using sink = std::function<void(std::shared_ptr<slot>, std::vector<received_frame>)>;

    frame_gatherer(air_geometry geometry, sink out, frame_ledger& ledger);

    //! Begins a segment. Returns how many symbols it has, or nothing if it cannot be received.
    std::optional<std::size_t> begin(const segment_header& header);
    //! Begins a segment whose header was lost, as one like the last. Returns its symbols.
    std::size_t predict();
    //! Takes the segment's next slot.
    void add(std::shared_ptr<slot> work);
    //! Ends the run. What has not come is erased.
    void flush();

    //! Of the latest segment, and a guess if it was lost.
    const segment_header& header() const { return d_latest.header; }
    //! What would follow it if nothing changed.
    segment_header next_header() const { return d_layout->successor(header()); }
    //! The time over which its codewords are spread.
    double span_s() const { return d_span_s; }

private:
    //! Rows and symbols count from the start of the run.
    struct segment {
        segment_header header;
        std::size_t first_row = 0, rows = 0;
        bool predicted = false; //!< which of its rows are fill is not known
        bool entered = false;   //!< the ledger has been told of its start

        std::size_t end_row() const { return first_row + rows; }
    };
    struct held_slot {
        std::shared_ptr<const slot> work; //!< null if it was not heard
        std::size_t first, end;           //!< its symbols, without filler
        std::int64_t data_start;          //!< stream index
    };

    segment after(const segment& last) const;
    void open(const segment& next);
    void start_run(const segment_header& header, bool predicted);
    bool continue_run(const segment_header& header);
    std::vector<received_frame> complete_frames(std::size_t symbols_received);
    void gather(const segment& home, std::vector<received_frame>& out);
    std::size_t add_parts(std::size_t piece, received_frame& frame);
    std::optional<std::int64_t> position_of_row(std::size_t row) const;
    std::int64_t position_of(std::size_t symbol) const;

    air_geometry d_geometry;
    sink d_sink;
    frame_ledger& d_ledger;

    const codec* d_coding = nullptr;
    std::unique_ptr<const segment_layout> d_layout;
    double d_span_s = 0;
    bool d_in_run = false;
    segment d_heard, d_latest; //!< the last whose header was heard, and the last of all
    std::deque<segment> d_segments;
    std::deque<held_slot> d_slots;
    std::size_t d_slots_dropped = 0;
    std::vector<std::size_t> d_cursors;  //!< for each piece, the slot where it was last found
    std::size_t d_row = 0, d_symbol = 0; //!< the next to leave, and the next to come

    //! The row, or without interleaving the sequence number, after the last frame that had a
    //! chance.
    std::optional<std::size_t> d_continuation;
};

} // namespace gr::aerocpm
