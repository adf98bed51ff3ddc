// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/exciser.h"
#include "frontend/pulse_blanker.h"
#include "stream/file_reader.h"
#include "stream/sample_history.h"
#include "util/stopwatch.h"
#include <memory>
#include <mutex>

namespace gr::aerocpm {

/*! The receivers' first stage: it blanks pulses, excises narrowband interferers and rejects
 * neighbours, on each antenna by itself.
 *
 * What it removes it notes in the history, so that the equaliser and decoder can treat it as
 * erased. A clean signal passes unchanged, with a delay of under one group of samples. The output
 * does not depend on how the input is cut.
 */
class signal_conditioner
{
public:
    //! Without a wanted signal it is off, and only sanitises the samples.
    signal_conditioner(const std::optional<wanted_signal>& wanted,
                       std::size_t antennas,
                       double sample_rate);

    //! Takes `count` samples from each antenna, and appends to `out` those that are final. A null
    //! pointer stands for zeros. `out` must stay the same until finish().
    void push(span<const cfloat* const> inputs, std::size_t count, sample_history& out);

    //! A stream may begin with files, which are then read and conditioned ahead on those threads.
    void open(std::vector<sample_file> files, std::shared_ptr<executor> readers);
    //! As push() with their next chunk, and returns its size. At zero they are closed.
    std::size_t pull(sample_history& out);

    //! Appends the rest. The next sample is the first of a new stream, and the counters go on.
    void finish(sample_history& out);

    /*! Fills in the interferers and the shares that were removed.
     *
     * \param signal_power  of the wanted signal at each antenna. If it is not known, levels are
     *                      given over the power of all that has passed.
     */
    void write_into(link_stats& stats, std::optional<double> signal_power = {}) const;

    stopwatch conditioning;

private:
    //! A strong interferer hides weaker pulses, and a pulse would spoil the exciser's spectrum. So
    //! there is a blanker on each side of the exciser.
    struct branch {
        branch(const wanted_signal& wanted, std::size_t antenna);
        void run(interference_log& log);

        exciser excision;
        pulse_blanker first, second;
        sample_buffer buffer;
        erasures removed; //!< since the last delivery
    };

    void begin(const sample_history& out);
    //! So many stay in front of the next ones, for the receiver's history to share.
    void keep(std::size_t samples);
    void take(const file_chunk& chunk);
    //! Works on the staged samples, and returns how far those of all antennas are final.
    std::int64_t condition(span<const std::vector<float>> energies = {});
    history_update release(std::int64_t until);
    std::optional<history_update> next_update();

    std::optional<wanted_signal> d_wanted;
    double d_sample_rate;
    std::vector<branch> d_branches;
    std::vector<interference_log> d_logs;
    sample_history d_staging;
    std::vector<erasures> d_removed; //!< since the last update
    std::int64_t d_origin = 0;       //!< where the stream starts in the histories
    std::int64_t d_delivered = 0;
    double d_passed_power = 0;

    // While it reads files.
    mutable std::mutex d_working; //!< over all the above
    mutable link_stats d_report;
    std::mutex d_handing;
    std::deque<history_update> d_updates;
    std::atomic<std::size_t> d_kept{ 0 };
    std::optional<file_reader> d_reader;
};

} // namespace gr::aerocpm
