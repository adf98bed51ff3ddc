// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/audio/phase_restorer.h"
#include "serial/common/stream_waveform.h"

#include <deque>

namespace gr::aerocpm {

/*! Bits from an FM discriminator's output, which is the real part of the history's samples.
 *
 * Audio that is close to the true frequency is best integrated and given to the usual receiver,
 * whose trellis is immune to the discriminator's clicks. Audio that has been filtered or AC-coupled
 * is best sliced. So for binary FSK both run, and each bit comes from the one that is surer of it.
 */
class audio_synchronizer : public stream_synchronizer
{
public:
    audio_synchronizer(const unframed_spec& spec,
                       sample_history& history,
                       const wanted_signal& wanted,
                       executor& workers);

    void run() override;
    void pause() override;
    void finish() override;
    void restart() override;
    link_stats stats() const override;

private:
    struct soft_bit {
        double position; //!< of its start
        float llr;
    };

    void restore(bool flushes);
    void gather();
    std::optional<soft_bit> next_bit();
    void compare_receivers();
    void merge(double until);

    sample_history d_restored;
    std::vector<phase_restorer> d_restorers;
    std::int64_t d_taken = 0; //!< samples that the restorers have had
    std::unique_ptr<stream_synchronizer> d_trellis;
    std::unique_ptr<stream_synchronizer> d_slicer; //!< null if the waveform cannot be sliced
    std::array<std::deque<soft_bit>, 2> d_heard;   //!< by each of those, and not yet merged
    float d_conflicts = 0; //!< the recent share of sure bits on which they differ
};

} // namespace gr::aerocpm
