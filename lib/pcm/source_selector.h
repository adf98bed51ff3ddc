// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/dqe.h"
#include "pcm/stream_meeting.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <utility>

namespace gr::aerocpm {

/*! Best-source selection: aligns DQE streams of one transmission, and takes each bit from the best.
 *
 * The streams carry no time, so they are aligned by their bits. The active sources agree with each
 * other. Every other source waits for its next meeting with them: a run of bits in common. Any
 * bits that a source holds from before its meeting belong in a gap of the active sources, and
 * there it takes over.
 */
class source_selector
{
public:
    //! With `encapsulates`, the output is DQE blocks of the first leader's size; otherwise it is
    //! bare bytes.
    source_selector(std::size_t sources, bool encapsulates, bool is_live);

    //! The first bit and the end of a stretch of the bare output.
    using bit_range = std::pair<std::int64_t, std::int64_t>;
    //! The stretches since the last call that even the best source rates as a failed block would
    //! be.
    std::vector<bit_range> take_poor_ranges() { return std::exchange(d_poor_ranges, {}); }

    bool wants(std::size_t index) const;
    void push(std::size_t index, span<const std::uint8_t> bytes);
    void end(std::size_t index);

    //! Selects while each source has its whole look-ahead or has ended, so that the result does not
    //! depend on how the bytes arrive.
    void run(std::vector<std::uint8_t>& out);
    //! As run(), for live sources: selects while each source that is not `silent` has a few blocks.
    void hurry(const std::vector<bool>& silent, std::vector<std::uint8_t>& out);
    //! Flushes the output. Call it after every source has ended and run() has returned.
    void finish(std::vector<std::uint8_t>& out);

    std::vector<source_stats> stats() const;

private:
    static constexpr std::int64_t usual_look_ahead = 1 << 22;

    // A position counts bits of the output, and an index counts bits of one source.
    struct rejoining {
        std::int64_t position, index;
        std::uint64_t flip;
        //! The position at which the source's bits before `index` belong.
        std::optional<std::int64_t> takeover;
    };

    struct comparison {
        std::int64_t until = -1; //!< The position up to which two active sources agree.
        bool breaks = false;
    };

    struct source {
        dqe_reader reader;
        rated_bits bits;
        std::int64_t cursor = 0; //!< The index of the source's next bit.
        std::uint64_t flip = 0;
        std::int64_t look_ahead = usual_look_ahead;
        bool ended = false, is_active = false;
        std::vector<comparison> comparisons; //!< Indexed by the other source.

        // The next members apply while the source is not active.
        std::int64_t left_at = -1;    //!< The position at which the source was last active.
        bool is_suspect = false;      //!< True if the source seemed to have a gap at left_at.
        std::int64_t yielded_at = -1; //!< The position at which another source took over.
        source* guide = nullptr;      //!< The active source that was searched for a meeting.
        std::int64_t radius = 0;      //!< The bits of each source that the search has covered.
        std::int64_t next_search = 0;
        std::optional<rejoining> plan;

        source_stats counters;

        std::int64_t ahead() const { return bits.end() - cursor; }
        bit_place here() const { return { &bits, cursor, flip }; }
        double error_probability() const { return bits.block_at(cursor).error_probability; }
    };

    void take_blocks(source& each) const;
    bool continues(const source& each) const
    {
        return each.left_at == d_position && !each.is_suspect;
    }
    source* best_active();
    bool step(std::vector<std::uint8_t>& out);
    std::int64_t compare(source& best, source& other);
    std::int64_t follow_plan(source& each, source& best);
    bool elect();
    void take_over(source& each);
    void activate(source& each);
    void deactivate(source& each);
    bool drop_useless_bits(source& each, const source& guide) const;
    void search(source& each, source& guide);
    void plan_rejoining(source& each, source& guide, stream_meeting found);
    std::optional<std::int64_t> place_of_earlier_bits(const source& each,
                                                      const source& guide,
                                                      const stream_meeting& found) const;
    void emit(source& best, std::int64_t count, std::vector<std::uint8_t>& out);

    std::vector<source> d_sources;
    bool d_encapsulates, d_is_live;
    std::int64_t d_position = 0;
    bool d_is_guess = false; //!< True if nothing shows that the next output bit follows the last.
    std::int64_t d_next_ambiguity_test = 0;
    std::optional<dqe_writer> d_writer;
    rated_bits d_unwritten; //!< The output, as bare bits.
    std::int64_t d_written = 0;
    std::vector<bit_range> d_poor_ranges;
};

} // namespace gr::aerocpm
