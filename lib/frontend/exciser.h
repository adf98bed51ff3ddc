// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/interference_detector.h"
#include "frontend/interference_log.h"
#include "frontend/sample_buffer.h"
#include "frontend/steady_tone.h"
#include "frontend/tone_continuation.h"
#include <deque>

namespace gr::aerocpm {

/*! Subtracts narrowband interferers and neighbours from the samples, frame by frame of an STFT.
 *
 * On a clean signal the exciser is bypassed: samples pass at once and unchanged, and a past frame
 * is examined only occasionally or when the power has risen. After a step in the power, the exciser
 * holds the samples back until it has examined their spectrum. A lone steady tone is subtracted
 * directly, and only a few of its frames go through the STFT.
 */
class exciser
{
public:
    explicit exciser(const wanted_signal& wanted);

    //! Returns the number of samples that the exciser reads on either side of done().
    std::size_t reach() const { return d_spectrum.size(); }

    /*! Advances by one step on the samples before `end`. Returns false if more samples are needed.
     *
     * \param steps  positions where the power has stepped up; those that are passed are removed
     */
    bool step(sample_buffer& buffer,
              std::int64_t end,
              std::deque<std::int64_t>& steps,
              interference_log& log);

    //! Says that only padding follows. A frame that is mostly padding has a misleading spectrum, so
    //! no more frames are examined unless there is interference or an unexamined step.
    void end_stream();

    //! Returns the position before which the samples are final.
    std::int64_t done() const { return d_done; }

private:
    using sample_range = std::pair<std::int64_t, std::int64_t>;
    enum class mode { bypassed, after_step, active };

    bool pass(sample_buffer& buffer, std::int64_t end, std::deque<std::int64_t>& steps);
    void probe(sample_buffer& buffer);
    bool look_after_step(sample_buffer& buffer, std::int64_t end);
    bool excise(sample_buffer& buffer, std::int64_t end, interference_log& log);
    bool cancel_tone(sample_buffer& buffer, interference_log& log);
    void watch_for_tone(span<const cfloat> interference);
    span<cfloat> interference_in(const cfloat* frame);
    std::vector<sample_range> subtract(sample_buffer& buffer, span<const cfloat> interference);
    void activate();
    void bypass();

    frame_spectrum d_spectrum;
    interference_detector d_detector;
    tone_continuation d_continuation;
    std::int64_t d_size, d_taper, d_hop;

    mode d_mode = mode::bypassed;
    std::int64_t d_done = 0;

    // State while the exciser is bypassed.
    std::int64_t d_next_check;
    int d_checks = 0;   //!< Checks of the power since the latest spectrum was examined.
    float d_energy = 0; //!< The lowest energy of a hop since the latest spectrum was examined.

    // State while the exciser is active.
    std::int64_t d_frame = 0; //!< Position of the next frame's first sample.
    int d_hang = 0;           //!< Clean frames to go before the exciser is bypassed.
    samples d_overlap;        //!< The interference in the previous frame's falling taper, if any.
    steady_tone d_tone;
    int d_cancelled = 0; //!< Hops in which the tone was subtracted since the latest frame.
    samples d_added, d_continued, d_cleaned;
    std::vector<float> d_energies;
};

} // namespace gr::aerocpm
