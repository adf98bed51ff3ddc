// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <array>
#include <vector>

namespace gr::aerocpm {

/*! Bounds the CPU time that the search spends on signals which do not fit.
 *
 * Each kind of search has a token bucket, which fills at a share of what demodulating the stream
 * would cost. A band that has failed waits for some windows, and needs a fuller bucket the more
 * often it has failed, so a new signal always finds some. Work is counted, not timed, so the output
 * does not depend on the machine.
 */
class search_budget
{
public:
    //! The stated settings; other clocks and a wandering frequency; filters that undo echoes; and
    //! looking at the spectrum at all, while it holds a signal that does not fit.
    enum effort : std::size_t { stated, wider, echoes, looking, efforts };

    //! Something in the spectrum. With another frequency, power, envelope or kind of data it is
    //! another band.
    struct band {
        std::size_t antenna;
        double frequency;
        float power, dispersion;
        bool lacks_outer_levels = false; //!< the window is unlikely to rule out other frequencies
        std::array<int, efforts> tries{};
        std::array<double, efforts> due{}; //!< the symbol from which it may be tried again
    };

    explicit search_budget(const waveform& shape);

    //! The search has moved on by this many symbols.
    void advance(double symbols);
    //! The known band that is like this one, or else a new one. It holds until the next call.
    band& find(const band& heard);

    bool is_spent(effort kind) const { return d_credits[kind] < 0; }
    bool allows(effort kind, const band& where) const;
    //! If that is allowed, counts a try and returns true.
    bool take(effort kind, band& where);
    //! The work of one look at a window.
    double look_work() const { return d_look_work; }
    //! `work` is that of a window_demodulator.
    void charge(effort kind, double work) { d_credits[kind] -= work; }

    //! After a lock: fills the buckets, and forgets all bands.
    void reset();

private:
    double d_capacity, d_rate; //!< of each bucket, in work and in work for each symbol
    double d_look_work;
    double d_symbol = 0;
    std::array<double, efforts> d_credits{};
    std::vector<band> d_bands;
};

} // namespace gr::aerocpm
