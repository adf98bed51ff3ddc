// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/interference_detector.h"
#include "frontend/interference_log.h"
#include "frontend/sample_buffer.h"
#include "frontend/tone_continuation.h"
#include "stream/erasures.h"
#include <deque>

namespace gr::aerocpm {

/*! Subtracts narrowband interferers and neighbours from the samples, frame by frame of an STFT.
 *
 * On a clean signal it is bypassed: samples pass at once and unchanged, and it only looks back at a
 * frame now and then, or when the power has risen. After a step in the power it holds the samples
 * until it has seen what caused that.
 */
class exciser
{
public:
    explicit exciser(const wanted_signal& wanted);

    //! How far before done() it reads, and how far beyond.
    std::size_t reach() const { return d_spectrum.size(); }

    /*! Does one thing with the samples before `end`. Returns false if it needs more.
     *
     * \param steps  where the power has stepped up. It removes those that it has passed.
     */
    bool step(sample_buffer& buffer,
              std::int64_t end,
              std::deque<std::int64_t>& steps,
              erasures& removed,
              interference_log& log);

    //! Only padding follows. A frame that is mostly padding misleads, so it looks at no more unless
    //! it has found interference, or has yet to see what made a step.
    void end_stream();

    //! The samples before this are final.
    std::int64_t done() const { return d_done; }

private:
    using sample_range = std::pair<std::int64_t, std::int64_t>;
    enum class mode { bypassed, after_step, active };

    bool pass(sample_buffer& buffer, std::int64_t end, std::deque<std::int64_t>& steps);
    void probe(sample_buffer& buffer);
    bool look_after_step(sample_buffer& buffer, std::int64_t end);
    bool excise(sample_buffer& buffer, std::int64_t end, erasures& removed, interference_log& log);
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

    // While it is bypassed.
    std::int64_t d_next_check;
    int d_checks = 0;   //!< since the last probe
    float d_energy = 0; //!< of a hop, at the last probe or the lowest since

    // While it is active.
    std::int64_t d_frame = 0; //!< where the next one starts
    int d_hang = 0;           //!< clean frames after which it is bypassed
    samples d_overlap;        //!< the interference in the last frame's falling taper, if any
    samples d_added, d_continued, d_cleaned;
    std::vector<float> d_energies;
};

} // namespace gr::aerocpm
