// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

#include <array>
#include <vector>

namespace gr::aerocpm {

/*! Bounds the CPU time that the search spends on signals which do not fit.
 *
 * Each kind of search has a token bucket, which fills at a share of what demodulating the stream
 * would cost. A band that has failed waits for some windows, and needs a fuller bucket after each
 * failure, so tokens always remain for a new signal. Work is counted, not timed, so the output does
 * not depend on the machine.
 */
class search_budget
{
public:
    //! The kinds of search: with the stated settings; with other clocks or a wandering frequency;
    //! with blind equalisers; and scanning the spectrum while it holds a signal that does not fit.
    enum effort : std::size_t { stated, wider, echoes, scanning, efforts };

    //! A candidate signal. Another frequency, power, envelope or kind of data makes another band.
    struct band {
        std::size_t antenna;
        double frequency;
        float power, dispersion;
        bool lacks_outer_levels = false; //!< The window is unlikely to rule out other frequencies.
        std::array<int, efforts> tries{};
        std::array<double, efforts> due{}; //!< The symbol from which the band may be tried again.
    };

    explicit search_budget(const waveform& shape);

    //! Refills the buckets after the search has moved on by `symbols`.
    void advance(double symbols);
    //! Returns the matching band, which is added if new. The reference lasts until the next call.
    band& find(const band& observed);

    bool is_spent(effort kind) const { return d_credits[kind] < 0; }
    bool allows(effort kind, const band& where) const;
    //! If allows() is true, counts a try and returns true.
    bool take(effort kind, band& where);
    //! The work of scanning one window.
    double scan_work() const { return d_scan_work; }
    //! `work` is in the unit of window_demodulator::work().
    void charge(effort kind, double work) { d_credits[kind] -= work; }

    //! Fills the buckets and forgets all bands, as is due after a lock.
    void reset();

private:
    double d_capacity, d_rate; //!< Each bucket's size in work, and its refill per symbol.
    double d_scan_work;
    double d_symbol = 0;
    std::array<double, efforts> d_credits{};
    std::vector<band> d_bands;
};

} // namespace gr::aerocpm
