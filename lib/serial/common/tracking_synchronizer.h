// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include "serial/common/signal_watch.h"
#include "serial/common/stream_synchronizer.h"

namespace gr::aerocpm {

/*! The loop of searching, tracking and fading.
 *
 * A subclass searches one window and tracks one batch, of bare bits, LDPC frames or audio. The
 * windows lie at fixed places in the stream. Once it has had a signal, it searches only that
 * signal's band.
 */
class tracking_synchronizer : public stream_synchronizer
{
public:
    void run() override { run_to(reach::whole_batches); }
    void pause() override;
    void finish() override;
    void restart() override;
    void forget_transmitter() override { d_band = d_first_band; }
    link_stats stats() const override;

protected:
    enum class reach { whole_batches, pause, end };
    enum class state {
        searching, //!< for a first signal, or through a fade if a burst is still open
        trying,    //!< a new lock, of which nothing is delivered yet
        tracking
    };

    //! In samples.
    struct search_plan {
        double window;       //!< the search moves on by half of it
        double look_back;    //!< what it keeps before a window's middle, to track back through
        double longest_fade; //!< after which a burst is closed
    };

    tracking_synchronizer(const unframed_spec& spec,
                          const wanted_signal& wanted,
                          sample_history& history);
    //! For the subclass's constructor.
    void set_plan(const search_plan& plan);

    //! How far beyond the next window's middle its search reads, in samples.
    virtual double search_reach() const = 0;
    //! Searches the window at d_next_search. Returns false if that takes a further call.
    virtual bool search() = 0;
    //! Takes one step in any other state. Returns false if that needs more samples.
    virtual bool track(reach how_far) = 0;
    //! The first sample that it may still read in those states.
    virtual double oldest_tracked() const = 0;
    virtual void restart_search() = 0;

    //! The position before which a new burst cannot be tracked back.
    double earliest() const
    {
        return std::max(d_delivered, static_cast<double>(d_history.begin())) - 1;
    }
    //! The signal at this frequency, in turns a symbol, has proved to be a transmitter's.
    void stay_with(double frequency);
    //! The signal has gone at that position. Its burst stays open through the fade.
    void lose_signal(double position);

    search_band d_band;
    search_plan d_plan{};
    state d_state = state::searching;
    //! The latest window that may hold the signal although it gave no lock, as fill does.
    double d_carrier_heard = -HUGE_VAL;
    double d_next_search = 0; //!< the middle of the next window to search

private:
    void run_to(reach how_far);
    bool search_step(reach how_far);

    search_band d_first_band;
    double d_bandwidth; //!< with 99% of the signal's power, in turns a symbol
    std::optional<double> d_own_frequency;
    signal_watch d_watch;
    bool d_finished = false;
};

} // namespace gr::aerocpm
