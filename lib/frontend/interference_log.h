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

//! Follows what the conditioner removes from one antenna, as a few interferers to tell the user of.
class interference_log
{
public:
    explicit interference_log(const wanted_signal& wanted) : d_wanted(wanted) {}

    //! Before it is blanked. A brief one beside an excised interferer is taken for that one's edge.
    void note_pulse(span<const cfloat> pulse, std::int64_t start, blanker_place place);

    //! A frame's power and gains by cell, and the samples that it stands for.
    void note_frame(span<const float> power,
                    span<const float> gains,
                    std::int64_t start,
                    std::int64_t end);

    //! The next position is zero again. `samples` is the length of the stream that has ended.
    void restart(std::int64_t samples)
    {
        d_earlier += samples;
        d_excised_until = 0;
    }

    /*! Those that were seen more than once or twice, strongest first.
     *
     * \param position   how far the stream has come
     * \param reference  the power that levels are given over
     */
    std::vector<interferer>
    report(std::int64_t position, double sample_rate, double reference) const;

    double blanked_share(std::int64_t position) const { return d_blanked / samples_at(position); }
    double excised_share(std::int64_t position) const { return d_excised / samples_at(position); }

private:
    struct sighting {
        double frequency, width; //!< in turns a sample
        double power;
        bool pulsed;
        std::int64_t start, end;
    };

    struct record {
        sighting latest;
        std::int64_t count, as_tone; //!< sightings
        // Sums over its samples. The second and third are weighted by the power, so that frames in
        // which it was only partly on count less.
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
    //! By blanker, because the order in which the two find pulses depends on how the input is cut.
    std::array<record, 2> d_pulses{};
    std::int64_t d_earlier = 0;
    std::int64_t d_excised_until = 0;
    double d_blanked = 0, d_excised = 0; //!< samples; the second times the share of the band
};

} // namespace gr::aerocpm
