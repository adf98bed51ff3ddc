// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include <algorithm>
#include <array>
#include <cstdint>
#include <gnuradio/aerocpm/link_stats.h>
#include <vector>

namespace gr::aerocpm {

enum blanker_place { before_exciser, after_exciser };

//! Groups what the conditioner removes from one antenna into a few interferers, for the statistics.
class interference_log
{
public:
    explicit interference_log(const wanted_signal& wanted) : d_wanted(wanted) {}

    //! Notes a pulse before it is blanked. A brief pulse just after an excised frame is taken for
    //! the edge of the excised interferer.
    void note_pulse(span<const cfloat> pulse, std::int64_t start, blanker_place place);

    //! Notes an excised frame: each cell's power and gain, and the samples that the frame covers.
    void note_frame(span<const float> power,
                    span<const float> gains,
                    std::int64_t start,
                    std::int64_t end);

    //! Starts a new stream at position zero. `samples` is the length of the stream that has ended.
    void restart(std::int64_t samples)
    {
        d_earlier += samples;
        d_excised_until = 0;
    }

    /*! Returns the interferers that were seen repeatedly or for long, strongest first.
     *
     * \param position   the number of samples in the stream so far
     * \param reference  the power to which levels refer
     */
    std::vector<interferer>
    report(std::int64_t position, double sample_rate, double reference) const;

    double blanked_share(std::int64_t position) const { return d_blanked / samples_at(position); }
    double excised_share(std::int64_t position) const { return d_excised / samples_at(position); }

private:
    struct sighting {
        double frequency, width; //!< Both are in cycles per sample.
        double power;
        bool pulsed;
        std::int64_t start, end;
    };

    struct record {
        sighting latest;
        std::int64_t count, as_tone; //!< Number of all sightings, and of those as a tone.
        // Sums over the interferer's samples. `power` and `width` are weighted by the power, so
        // that frames in which the interferer was only partly on count less.
        double energy, power, width, samples;
        std::int64_t longest_gap;
    };

    record& record_near(const sighting& seen, double resolution);
    void add(record& to, sighting seen) const;
    std::optional<interferer>
    describe(const record& each, std::int64_t position, double sample_rate, double reference) const;
    double samples_at(std::int64_t position) const
    {
        return static_cast<double>(std::max<std::int64_t>(d_earlier + position, 1));
    }

    wanted_signal d_wanted;
    std::vector<record> d_records;
    //! One record for each blanker, since the order of their pulses depends on how the input is
    //! cut.
    std::array<record, 2> d_pulses{};
    std::int64_t d_earlier = 0;
    std::int64_t d_excised_until = 0;
    //! Samples removed. An excised sample counts by the share of the band that was removed.
    double d_blanked = 0, d_excised = 0;
};

} // namespace gr::aerocpm
