// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include "serial/common/signal_watch.h"
#include "serial/common/stream_synchronizer.h"

namespace gr::aerocpm {

/*! The state machine that searches for a signal, tracks it and waits through its fades.
 *
 * A subclass searches one window or tracks one batch at a time. The windows lie at fixed places in
 * the stream. After a first lock, the search keeps to that signal's band.
 */
class tracking_synchronizer : public stream_synchronizer
{
public:
    void run() override { run_to(reach::whole_batches); }
    void pause() override;
    void finish() override;
    void restart() override;
    void forget_transmitter() override { d_band = d_first_band; }
    serial_stats stats() const override;

protected:
    enum class reach { whole_batches, pause, end };
    enum class state {
        searching, //!< Waiting for a first signal, or for the end of a fade if a burst is open.
        trying,    //!< Testing a new lock, whose bits are not delivered yet.
        tracking
    };

    //! The lengths that govern the search, in samples.
    struct search_plan {
        double window;       //!< The search advances by half a window at a time.
        double look_back;    //!< The history kept before a window's middle, for tracking backwards.
        double longest_fade; //!< A longer fade ends the burst.
    };

    tracking_synchronizer(const unframed_spec& spec,
                          const wanted_signal& wanted,
                          sample_history& history);
    //! The subclass's constructor must call this.
    void set_plan(const search_plan& plan);

    //! How far the search reads beyond the next window's middle, in samples.
    virtual double search_reach() const = 0;
    //! Searches the window at d_next_search. Returns false if that window needs a further call.
    virtual bool search() = 0;
    //! Takes one step while trying or tracking. Returns false if more samples are needed.
    virtual bool track(reach how_far) = 0;
    //! The oldest sample that track() may still read.
    virtual double oldest_tracked() const = 0;
    virtual void restart_search() = 0;

    //! The earliest position to which a new burst can be tracked back.
    double earliest() const
    {
        return std::max(d_delivered, static_cast<double>(d_history.begin())) - 1;
    }
    //! Records the frequency, in cycles per symbol, of a confirmed transmitter.
    void adopt_transmitter(double frequency);
    //! Returns to searching from `position`. The burst stays open through the fade.
    void lose_signal(double position);

    search_band d_band;
    search_plan d_plan{};
    state d_state = state::searching;
    //! The position of the latest window that had a carrier but gave no lock, as happens in fill.
    double d_carrier_seen = -HUGE_VAL;
    double d_next_search = 0; //!< The position of the next search window's middle.

private:
    void run_to(reach how_far);
    bool search_step(reach how_far);

    search_band d_first_band;
    double d_bandwidth; //!< The 99% bandwidth, in cycles per symbol.
    std::optional<double> d_own_frequency;
    signal_watch d_watch;
    bool d_finished = false;
};

} // namespace gr::aerocpm
