// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/conditioner.h"
#include "stream/gap_ledger.h"
#include "stream/stream_clock.h"
#include "util/stopwatch.h"

#include <mutex>

namespace gr::aerocpm {

/*! The start of every receiver: it conditions a source's samples into a history, and keeps the
 * stream's clock, its gaps and its counters.
 *
 * Conditioning runs wherever the source calls its consumer, which for files is on the reading
 * threads. Everything else belongs to the caller's thread.
 */
class input_stage
{
public:
    struct settings {
        double sample_rate = 0;
        int antennas = 1;
        std::optional<wanted_signal> wanted{}; //!< Without one, the samples are only sanitised.
        std::size_t lead_in = 0;               //!< Zeros in the history before the first sample.
        bool is_fm_audio = false;
        bool counts_time_from_zero = false; //!< True to give times before the source gives any.
    };

    explicit input_stage(const settings& chosen);

    /*! Takes one chunk from a source that reads ahead, or all chunks from any other source.
     *
     * Returns the number of samples taken, which is zero at the source's end.
     *
     * \param on_samples  is called whenever the history may have grown
     * \param on_break    if given, makes each gap end the stream: the stage flushes, and calls
     *                    on_samples and then on_break. Otherwise the samples run on across a gap.
     */
    std::size_t read(sample_source& source,
                     const std::function<void()>& on_samples,
                     const std::function<void(const stream_break&)>& on_break = {});

    /*! Appends the samples that the conditioner holds back. No source may still be reading ahead.
     *
     * Until the next read(), the caller may append to the history or replace it with a new one.
     */
    void flush();

    //! After flush(), makes the next sample the first of a new stream. The counters go on.
    void restart();

    sample_history& history() { return d_history; }
    gap_ledger& gaps() { return d_gaps; }
    const gap_ledger& gaps() const { return d_gaps; }
    const stream_clock& clock() const { return d_clock; }
    //! Returns the number of this stream's samples that have been taken.
    std::int64_t position() const { return d_position; }
    double conditioning_s() const { return d_conditioning.seconds(); }

    //! Returns the gaps that have ended since the previous call, with their times.
    std::vector<signal_gap> take_gaps();
    //! Fills in the input's and the gaps' counters. Interferers' levels refer to `signal_power`.
    void write_into(link_stats& stats, std::optional<double> signal_power) const;

private:
    struct conditioned_chunk {
        std::size_t count; //!< Samples that went into the conditioner.
        history_update samples;
        conditioner_report report;
    };

    void begin();
    void condition(const sample_chunk& chunk);
    stream_break break_at(const source_mark& mark);
    bool append_next();
    void append(conditioned_chunk chunk);

    std::size_t d_lead_in;
    sample_history d_history;
    gap_ledger d_gaps;
    stream_clock d_clock;
    conditioner_report d_report; //!< The conditioner's logs as of the history's end.
    bool d_has_begun = false;    //!< False until the first read(), and after each flush().
    std::int64_t d_position = 0;
    std::int64_t d_origin = 0; //!< Position in the stream of the history's sample 0.
    std::uint64_t d_samples = 0, d_overflows = 0, d_retunes = 0;

    // The source's threads use the remaining members.
    const sample_source::consumer d_consumer = [this](const auto& chunk) { condition(chunk); };
    signal_conditioner d_conditioner;
    stopwatch d_conditioning;
    std::atomic<std::size_t> d_held{ 0 }; //!< Earlier samples to keep in front of each chunk.
    std::mutex d_mutex;                   //!< Guards d_conditioned.
    std::deque<conditioned_chunk> d_conditioned;
};

} // namespace gr::aerocpm
