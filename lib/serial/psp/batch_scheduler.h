// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

namespace gr::aerocpm {

/*! Decides how many symbols the tracker detects at once.
 *
 * A batch is up to eight windows, side by side in the detector's lanes. It doubles while the
 * loops' predictions hold, and shrinks where one fails. While a signal stays steady, several
 * batches are predicted at once, each for any thread. Nothing here depends on the number of
 * threads, so neither does the output.
 */
class batch_scheduler
{
public:
    //! The shortest window, in symbols: twice the lead-in, which every window pays for.
    static constexpr std::size_t shortest = 128;

    batch_scheduler() = default;
    explicit batch_scheduler(const waveform& shape);

    //! In symbols.
    std::size_t batch() const { return d_batch; }
    std::size_t lanes() const;
    std::size_t window() const { return d_batch / lanes(); }
    bool is_longest() const { return d_batch == d_longest; }

    //! How many batches to detect at once, and the symbols in them.
    std::size_t batches() const;
    std::size_t lead() const { return batches() * d_batch; }

    //! After a batch that was all as predicted. `is_plain`: its signal needed no equaliser,
    //! combiner or wide carrier loop.
    void succeed(bool has_settled, bool is_plain);
    //! After a window that was not.
    void fail();
    //! The next window is detected alone.
    void restart();
    //! The next batch is detected alone.
    void shorten_lead() { d_steady_batches = 0; }

    //! `movement` is the share of the signal lost to the antennas' gains turning within a batch.
    void limit_by(float movement);

private:
    std::size_t d_batch = shortest, d_limit = shortest, d_longest = shortest;
    std::size_t d_longest_lead = 0;   //!< in symbols
    std::size_t d_steady_batches = 0; //!< in a row
};

} // namespace gr::aerocpm
