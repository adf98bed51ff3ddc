// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/exciser.h"
#include "frontend/pulse_blanker.h"
#include "stream/sample_source.h"

namespace gr::aerocpm {

//! A copy of the conditioner's logs, which stays valid while the conditioner goes on.
struct conditioner_report {
    double sample_rate = 0;
    std::vector<interference_log> logs{}; //!< One log for each antenna.
    std::int64_t position = 0;            //!< Number of this stream's samples that are final.
    double passed_power = 0;              //!< Mean power of the first antenna's recent output.

    /*! Fills in the interferers and the shares that were removed.
     *
     * \param signal_power  the wanted signal's power at one antenna, to which levels refer. Without
     *                      that power, levels refer to the power of the conditioner's output.
     */
    void write_into(link_stats& stats, std::optional<double> signal_power = {}) const;
};

/*! Blanks pulses, excises narrowband interferers and rejects neighbours, on each antenna alone.
 *
 * The conditioner works in place in a history of its own, whose pages a receiver's history shares.
 * It lists what it removes, so that the equaliser and decoder can treat those parts as erased. A
 * clean signal passes unchanged, with a delay of under one group of samples. The output does not
 * depend on how the input is cut.
 */
class signal_conditioner
{
public:
    //! Without a wanted signal the conditioner is off, and only sanitises the samples.
    signal_conditioner(const std::optional<wanted_signal>& wanted,
                       std::size_t antennas,
                       double sample_rate);

    //! Gives the next sample this index in the history. Call it only before a stream or after one.
    void start_at(std::int64_t index);

    /*! Takes a chunk, and returns the samples that have become final.
     *
     * \param held  the number of earlier samples to keep in the page, for a history to share
     */
    history_update condition(const sample_chunk& chunk, std::size_t held);

    //! Returns the rest of the stream. The next sample starts a new stream, and the logs go on.
    history_update finish();

    const conditioner_report& report() const { return d_report; }

private:
    //! One antenna's stages. A strong interferer hides weaker pulses, and a pulse would spoil the
    //! exciser's spectrum, so there is a blanker on each side of the exciser.
    struct branch {
        branch(const wanted_signal& wanted, std::size_t antenna);
        void run(interference_log& log);

        exciser excision;
        pulse_blanker first, second;
        sample_buffer buffer;
    };

    //! Works on the staged samples, and returns the position up to which all antennas' are final.
    std::int64_t run_branches(span<const std::vector<float>> energies = {});
    history_update release(std::int64_t until);

    std::optional<wanted_signal> d_wanted;
    std::vector<branch> d_branches;
    sample_history d_staging;
    std::vector<erasures> d_removed; //!< Each antenna's erasures since the latest release.
    std::int64_t d_origin = 0;       //!< Index in the histories of the stream's first sample.
    conditioner_report d_report;
};

} // namespace gr::aerocpm
