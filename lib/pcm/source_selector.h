// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/dqe.h"
#include "pcm/rated_bits.h"

#include <gnuradio/aerocpm/link_stats.h>

namespace gr::aerocpm {

/*! Best-source selection: aligns DQE streams of one transmission, and takes each bit from the best.
 *
 * The streams carry no time, so it aligns them by their bits. A source that stops agreeing, as
 * after a gap, is left out until its bits are found again in those of the others.
 */
class source_selector
{
public:
    //! How far it looks ahead in each source, and back in its own output.
    static constexpr std::int64_t window_bits = 1 << 22;

    //! It gives DQE blocks of the first leading source's size, or else bare bytes.
    source_selector(std::size_t sources, bool encapsulates);

    bool wants(std::size_t index) const;
    void push(std::size_t index, span<const std::uint8_t> bytes);
    void end(std::size_t index);

    /*! Goes on while each source has a whole window or has ended, so that the result does not
     * depend on how the bytes arrive.
     */
    void run(std::vector<std::uint8_t>& out);
    //! For live sources. It goes on while each has a few blocks, except those that are `silent`.
    void hurry(const std::vector<bool>& silent, std::vector<std::uint8_t>& out);
    //! After they have all ended and it has run.
    void finish(std::vector<std::uint8_t>& out);

    std::vector<source_stats> stats() const;

private:
    struct source {
        dqe_reader reader;
        rated_bits bits;
        std::int64_t cursor = 0;            //!< it has no use for the bits before
        std::optional<std::int64_t> offset; //!< of its index from the output's, while aligned
        std::uint64_t flip = 0;
        std::int64_t next_try = 0, wait = 0; //!< in bits of the output
        bool ended = false;
        source_stats counters;

        std::int64_t ahead() const { return bits.end() - cursor; }
        std::int64_t horizon() const { return std::min(bits.end(), cursor + window_bits); }
        bit_place here() const { return { &bits, cursor, flip }; }
    };

    //! The same bits in two streams.
    struct match {
        std::int64_t probe;
        bit_place found;
    };

    //! Counted from a source's cursor.
    struct padding {
        std::int64_t start, end;
    };

    static void take_blocks(source& each);
    static std::optional<match> find_probe(const source& of,
                                           std::int64_t skip,
                                           const rated_bits& in,
                                           std::int64_t from,
                                           std::int64_t to);
    static std::optional<padding> find_padding(const source& each);
    bool is_active(const source& each) const;
    source* best_active();
    bool step(std::vector<std::uint8_t>& out);
    bool elect();
    void rejoin(source& each, const source& leader);
    bool settle(source& best, source& other);
    void drop(source& each, std::int64_t until);
    void emit(source& best, std::vector<std::uint8_t>& out);

    std::vector<source> d_sources;
    bool d_encapsulates;
    std::optional<dqe_writer> d_writer;
    rated_bits d_output;
    std::int64_t d_written = 0; //!< of its bits, as bare bytes
};

} // namespace gr::aerocpm
