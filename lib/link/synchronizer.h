// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/decoder_pool.h"
#include "sync/acquisition.h"
#include "sync/mark_detector.h"
#include "util/burst_extent.h"

#include <gnuradio/aerocpm/link_stats.h>

namespace gr::aerocpm {

/*! Finds segments in the samples, follows them, and hands their slots to the pool.
 *
 * It acts only on whole stretches of samples at fixed places in the stream, so what it does
 * does not depend on how the samples arrive. When a pilot is missing it keeps going, in case
 * of a fade, and searches the same samples too, in case of a gap.
 */
class synchronizer
{
public:
    /*! It counts into `stats` the frames that it knows of and does not hand on.
     * \param live  the stream was on the air before it was joined, so earlier frames are not lost
     */
    synchronizer(const air_geometry& geometry,
                 const std::vector<codec>& codings,
                 std::size_t antennas,
                 decoder_pool& pool,
                 link_stats& stats,
                 bool live);

    void push(span<const cfloat* const> inputs, std::size_t count);

    //! The stream is over: uses what is left, and counts what never came.
    void finish();
    //! After that: the next sample is the first of a new stream.
    void restart();

    //! Where signal was followed since the last call. A long burst is there when it has ended.
    std::vector<burst_extent> take_bursts() { return std::exchange(d_bursts, {}); }

    stopwatch searching, tracking;

private:
    struct segment {
        segment_header header;
        const codec* coding;
        std::size_t symbols_left;
        std::size_t frames_handed = 0;
        std::size_t symbols_held = 0; //!< of the frame being gathered
        received_frame gathering{};
    };

    void run();
    std::int64_t needed_from() const;
    bool search();
    bool acquire(std::int64_t mark);
    bool follow();
    bool next_slot();
    std::int64_t header_end(double mark) const;
    std::optional<segment_header> read_header(channel_tracker& tracker);
    void begin_segment(const segment_header& header);
    //! Counts as lost the frames of it that have not been handed on.
    void end_segment();
    void end_burst();
    void hand_on(const std::shared_ptr<slot>& work);

    air_geometry d_geometry;
    const std::vector<codec>& d_codings;
    decoder_pool& d_pool;
    link_stats& d_stats;
    bool d_live;

    sample_history d_history;
    mark_detector d_detector;
    acquisition d_acquisition;
    channel_tracker d_tracker, d_trial;
    codec d_header_codec;
    codeword_decoder d_header_decoder;
    slot_equalizer d_header_equalizer;
    slot d_header_slot;
    recycler<slot> d_slots;

    std::int64_t d_searched = 0;             //!< no mark starts before this that was not tried
    std::optional<std::int64_t> d_candidate; //!< a mark that waits for its header's samples
    std::optional<segment> d_segment;
    std::optional<std::uint32_t> d_next_sequence;
    std::optional<burst_extent> d_burst;
    std::vector<burst_extent> d_bursts;
    bool d_burst_open = false; //!< more frames were promised than announced
};

} // namespace gr::aerocpm
