// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/level_trace.h"
#include "stream/sample_source.h"

#include <gnuradio/aerocpm/link_stats.h>

#include <cmath>
#include <map>
#include <optional>

namespace gr::aerocpm {

//! A list of gaps keeps the latest this many.
constexpr std::size_t most_listed_gaps = 10'000;

/*! Where a receiver delivered nothing, and why.
 *
 * Positions are those of the samples that came. Signal time also counts the samples that the source
 * has lost. A gap is booked when it has ended, and its cause is read from the power within it.
 */
class gap_ledger
{
public:
    enum class loss {
        undecoded, //!< The receiver stayed in step, and the decoder failed.
        unheard,
        shed //!< It had no time.
    };

    //! The power of FM audio says nothing of the signal's, so there every gap is a fade.
    gap_ledger(double sample_rate, bool is_fm_audio);

    void watch(const sample_history& history, std::int64_t origin)
    {
        d_levels.watch(history, origin);
    }

    // What the source and the queue have lost. They come before the receiver has got that far.
    void note_break(std::int64_t position, const stream_break& how);
    void note_shed(std::int64_t start, std::int64_t end);

    //! \param snr  the signal's power over the noise in the whole sample rate
    void received(double start, double end, double snr);
    //! \param spread_s  for how long after that its symbols were still being sent
    void missed(double start, double end, loss kind, double spread_s = 0);

    //! Books all that is open.
    void finish();
    //! A new stream follows one of this many samples. Signal time goes on.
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
        std::int64_t resumes; //!< The position of the first sample after it.
    };

    void add_outage(outage next);
    const char* cause_of(const open_gap& gap) const;
    void close();
    void book_outages(double until_s);
    void book(signal_gap gap);

    double d_sample_rate;
    bool d_is_fm_audio;
    level_trace d_levels;
    level_trace::levels d_usual; //!< A fading sum over what was received.
    double d_snr = 0;

    //! From each position on, signal time is ahead of the count of samples by these seconds.
    std::map<double, double> d_ahead_s{ { -HUGE_VAL, 0 } };
    std::deque<outage> d_outages;
    double d_booked_early_s = 0; //!< Outages since the last reception that found that list full.
    std::optional<open_gap> d_open;

    std::deque<signal_gap> d_gaps;
    std::uint64_t d_count = 0;
    double d_total_s = 0;
};

} // namespace gr::aerocpm
