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
 * A run is a series of segments whose rows are numbered without a break. Without interleaving, each
 * segment is a run. A slot is held until the last codeword with a piece in it has been passed on.
 */
class frame_gatherer
{
public:
    //! Takes a slot, or null, and the frames that have become complete.
    using sink = std::function<void(std::shared_ptr<slot>, std::vector<received_frame>)>;

    frame_gatherer(air_geometry geometry, sink out, frame_ledger& ledger);

    //! Begins a segment. Returns its length in symbols, or nothing if it cannot be received.
    std::optional<std::size_t> begin(const segment_header& header);
    //! Begins a segment whose header was lost, from next_header(). Returns its length in symbols.
    std::size_t predict();
    //! Takes the segment's next slot.
    void add(std::shared_ptr<slot> work);
    //! Ends the run. Pieces that have not arrived become erasures.
    void flush();

    //! The latest segment's header, which is a prediction if the real one was lost.
    const segment_header& header() const { return d_latest.header; }
    //! Predicts the next segment's header.
    segment_header next_header() const { return d_layout->successor(header()); }
    //! The span of the latest segment's time interleaving, in seconds.
    double span_s() const { return d_span_s; }

private:
    //! Rows and symbols count from the start of the run.
    struct segment {
        segment_header header;
        std::size_t first_row = 0, rows = 0;
        bool predicted = false; //!< True if the header was lost, so any row may be fill.
        bool entered = false;   //!< True once the ledger has a checkpoint for the segment's start.

        std::size_t end_row() const { return first_row + rows; }
    };
    struct held_slot {
        std::shared_ptr<const slot> work; //!< Null if neither of the slot's pilots was detected.
        std::size_t first, end;           //!< The slot's range of symbols, without filler.
        std::int64_t data_start;          //!< The sample index at which the opening pilot ends.
    };

    segment after(const segment& last) const;
    void open(const segment& next);
    void start_run(const segment_header& header, bool predicted);
    bool continue_run(const segment_header& header);
    std::vector<received_frame> complete_frames(std::size_t symbols_received);
    void gather(const segment& owner, std::vector<received_frame>& out);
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
    //! The latest segment with a decoded header, and the latest segment of all.
    segment d_heard, d_latest;
    std::deque<segment> d_segments;
    std::deque<held_slot> d_slots;
    std::size_t d_slots_dropped = 0;
    std::vector<std::size_t> d_cursors; //!< For each piece, the slot in which it was last found.
    //! The next row to pass on, and the next symbol to arrive.
    std::size_t d_row = 0, d_symbol = 0;

    //! The row after the last frame that had enough symbols to decode. Without interleaving, a
    //! sequence number stands for the row.
    std::optional<std::size_t> d_continuation;
};

} // namespace gr::aerocpm
