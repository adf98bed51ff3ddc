// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/level_trace.h"
#include "stream/sample_source.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <cmath>
#include <map>
#include <optional>

namespace gr::aerocpm {

//! A list of gaps keeps at most this many, and drops the oldest.
constexpr std::size_t most_listed_gaps = 10'000;

/*! Records where a receiver delivered nothing, and why.
 *
 * Positions count the samples that arrived. Signal time also counts the samples that the source has
 * lost. A gap is booked when it has ended, and its cause is judged from the received power during
 * the gap.
 */
class gap_ledger
{
public:
    enum class loss {
        undecoded, //!< The receiver stayed synchronised, but the decoder failed.
        unheard,
        shed //!< The receiver dropped the data to keep up with a live source.
    };

    //! The power of FM audio says nothing of the signal's, so there every gap is a fade.
    gap_ledger(double sample_rate, bool is_fm_audio);

    void watch(const sample_history& history, std::int64_t origin)
    {
        d_levels.watch(history, origin);
    }

    // Losses in the source and in the queue are noted before the receiver reaches them.
    void note_break(std::int64_t position, const stream_break& how);
    void note_shed(std::int64_t start, std::int64_t end);

    //! Notes a stretch that was delivered. `snr` is the ratio of the signal's power to the noise in
    //! the whole sample rate.
    void received(double start, double end, double snr);
    //! Notes a stretch that was lost. An interleaver sent its symbols until `spread_s` after `end`.
    void missed(double start, double end, loss kind, double spread_s = 0);

    //! Books the open gap and all pending outages.
    void finish();
    //! Starts a new stream after one of length `samples`. Signal time goes on.
    void restart(std::int64_t samples);

    double seconds_at(double position) const;
    std::vector<signal_gap> take();
    void write_into(link_stats& stats, std::int64_t position) const;

private:
    struct open_gap {
        double start, end, measured_until;
        loss kind;
        level_trace::levels levels;
    };

    struct outage {
        signal_gap gap;
        std::int64_t resumes; //!< Position of the first sample after the outage.
    };

    void add_outage(outage next);
    const char* cause_of(const open_gap& gap) const;
    void close();
    void book_outages(double until_s);
    void book(signal_gap gap);

    double d_sample_rate;
    bool d_is_fm_audio;
    level_trace d_levels;
    level_trace::levels d_usual; //!< Exponentially weighted sums over the delivered signal.
    double d_snr = 0;
    double d_delivered_s = 0;

    //! For each position, the seconds by which signal time leads the sample count from there on.
    std::map<double, double> d_ahead_s{ { -HUGE_VAL, 0 } };
    std::deque<outage> d_outages;
    //! Length of the outages since the last delivery that were booked early because d_outages was
    //! full.
    double d_booked_early_s = 0;
    std::optional<open_gap> d_open;

    std::deque<signal_gap> d_gaps;
    std::uint64_t d_count = 0;
    double d_total_s = 0;
};

} // namespace gr::aerocpm
