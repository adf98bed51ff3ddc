// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/waveform.h"

namespace gr::aerocpm {

/*! Decides how many symbols the tracker detects at once.
 *
 * A batch is up to eight windows, side by side in the detector's lanes. The batch doubles while the
 * loops' predictions hold, and shrinks when one fails. While a signal stays steady, several batches
 * are predicted at once and detected in parallel. Nothing here depends on the number of threads, so
 * neither does the output.
 */
class batch_scheduler
{
public:
    //! The shortest window, in symbols: twice the lead-in, which is every window's overhead.
    static constexpr std::size_t shortest = 128;

    batch_scheduler() = default;
    explicit batch_scheduler(const waveform& shape);

    //! The length of a batch, in symbols.
    std::size_t batch() const { return d_batch; }
    std::size_t lanes() const;
    std::size_t window() const { return d_batch / lanes(); }
    bool is_longest() const { return d_batch == d_longest; }

    //! The number of batches to detect at once. lead() is their total length in symbols.
    std::size_t batches() const;
    std::size_t lead() const { return batches() * d_batch; }

    //! Records a batch that was all as predicted. `is_plain` is true if the signal needed no
    //! equaliser, combiner or wide carrier loop.
    void succeed(bool has_settled, bool is_plain);
    //! Records a window that was not as predicted.
    void fail();
    //! Makes the next batch a single shortest window.
    void restart();
    //! Makes the tracker detect one batch at a time, until the signal has been steady again.
    void shorten_lead() { d_steady_batches = 0; }

    //! `movement` is the share of the signal lost to the antennas' gains turning within a batch.
    void limit_by(float movement);

private:
    std::size_t d_batch = shortest, d_limit = shortest, d_longest = shortest;
    std::size_t d_longest_lead = 0;   //!< In symbols.
    std::size_t d_steady_batches = 0; //!< The consecutive longest batches of a plain signal.
};

} // namespace gr::aerocpm
