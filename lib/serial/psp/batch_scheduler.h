// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/psp/psp_detector.h"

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
    explicit batch_scheduler(const waveform& shape)
        : d_limit(longest_batch_bits / shape.bits),
          d_longest(d_limit),
          d_longest_lead(static_cast<std::size_t>(longest_lead_s * shape.symbol_rate))
    {
    }

    //! The length of a batch, in symbols.
    std::size_t batch() const { return d_batch * stretch(); }
    std::size_t lanes() const { return std::min(d_batch / shortest, psp_detector::lanes); }
    std::size_t window() const { return batch() / lanes(); }
    bool is_longest() const { return d_batch == d_longest; }

    //! The number of batches to detect at once. lead() is their total length in symbols.
    std::size_t batches() const { return earned_batches() / stretch(); }
    std::size_t lead() const { return batches() * batch(); }

    //! Records a batch that was all as predicted. `is_coherent` is false for a wide carrier loop.
    void succeed(bool has_settled, bool is_coherent)
    {
        d_batch = std::min(has_settled ? 2 * d_batch : d_batch, d_limit);
        d_steady_batches = is_coherent && is_longest() ? d_steady_batches + 1 : 0;
    }
    //! Call it between leads. A weak signal needs its loops' updates more often.
    void set_strong(bool is_strong) { d_is_strong = is_strong; }
    //! Records a window that was not as predicted.
    void fail()
    {
        d_batch = std::max(d_batch / shrink, shortest);
        d_steady_batches = 0;
    }
    //! Makes the next batch a single shortest window.
    void restart()
    {
        d_batch = shortest;
        d_steady_batches = 0;
    }
    //! Makes the tracker detect one batch at a time, until the signal has been steady again.
    void shorten_lead() { d_steady_batches = 0; }

    /*! Shortens the batches or the lead if the channel changes too much within a lead.
     *
     * \param movement   the share of the signal lost to the antennas' gains turning
     * \param speed      the power of the echoes' change in one symbol, relative to the signal's
     */
    void limit_by(float movement, float speed)
    {
        const float reshaping = speed * static_cast<float>(lead() * lead());
        if (movement > most_lead_movement || reshaping > most_lead_reshaping)
            d_steady_batches = earned_batches() * steady_batches_per_step / 2;
        if (batches() > 1)
            return;
        if (movement > most_movement)
            d_limit = std::max(d_batch / 2, shortest);
        else if (movement < most_movement / 4 && d_batch == d_limit)
            d_limit = std::min(2 * d_limit, d_longest);
    }

private:
    //! The lead that the signal has earned, in batches of the usual length.
    std::size_t earned_batches() const
    {
        const std::size_t earned = d_steady_batches / steady_batches_per_step;
        return std::clamp<std::size_t>(std::min(earned, d_longest_lead / d_batch),
                                       1,
                                       d_is_strong ? 2 * most_batches : most_batches);
    }
    //! A strong signal's long lead has half as many batches of twice the length, which halves the
    //! windows' overhead.
    std::size_t stretch() const { return d_is_strong && earned_batches() >= most_batches ? 2 : 1; }

    //! At most this many batches are detected at once, spanning at most `longest_lead_s` of signal.
    static constexpr std::size_t most_batches = 8;
    static constexpr double longest_lead_s = 3e-3;
    //! One more batch is detected at once after each run of this many steady batches.
    static constexpr std::size_t steady_batches_per_step = 4;
    //! A failed prediction divides the batch's length by this factor.
    static constexpr std::size_t shrink = 4;
    //! The longest allowed batch halves above this `movement`, and doubles below a quarter of it.
    static constexpr float most_movement = 0.015F;
    //! The lead halves above either of these.
    static constexpr float most_lead_movement = 2e-3F, most_lead_reshaping = 2e-4F;

    std::size_t d_batch = shortest, d_limit = shortest, d_longest = shortest;
    std::size_t d_longest_lead = 0;   //!< In symbols.
    std::size_t d_steady_batches = 0; //!< The consecutive longest batches on a coherent carrier.
    bool d_is_strong = false;
};

} // namespace gr::aerocpm
