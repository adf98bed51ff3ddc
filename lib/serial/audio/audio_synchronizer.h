// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/audio/phase_restorer.h"
#include "serial/common/stream_waveform.h"

#include <deque>

namespace gr::aerocpm {

/*! Demodulates an FM discriminator's output, which is the real part of the history's samples.
 *
 * Undistorted audio is best integrated to a phase and given to the IQ receiver, whose trellis is
 * immune to the discriminator's clicks. Filtered or AC-coupled audio is best sliced. So for binary
 * FSK both receivers run, and each bit comes from the one with the larger LLR.
 */
class audio_synchronizer : public stream_synchronizer
{
public:
    explicit audio_synchronizer(const synchronizer_setup& setup);

    void run() override;
    void pause() override;
    void finish() override;
    void restart() override;
    serial_stats stats() const override;

private:
    struct soft_bit {
        double position; //!< The stream position of the bit's start.
        float llr;
    };

    void restore(bool flushes);
    void receive(void (stream_synchronizer::*step)(), bool flushes);
    std::optional<soft_bit> next_bit();
    void compare_receivers();
    void merge(double until);

    sample_history d_restored;
    std::vector<phase_restorer> d_restorers;
    std::int64_t d_taken = 0; //!< The samples given to the restorers so far.
    std::unique_ptr<stream_synchronizer> d_trellis;
    std::unique_ptr<stream_synchronizer> d_slicer;  //!< Null if the waveform cannot be sliced.
    std::array<std::deque<soft_bit>, 2> d_received; //!< The unmerged bits of trellis and slicer.
    float d_conflicts = 0; //!< The recent share of the slicer's sure bits that the trellis denies.
};

} // namespace gr::aerocpm
