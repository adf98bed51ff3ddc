// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"

#include <climits>
#include <functional>

namespace gr::aerocpm {

//! One of the two trellises of a concatenation.
struct stage {
    trellis machine;
    std::size_t steps = 0;
    boundary ends = boundary::from_zero;
    //! For each soft bit of each step, its number among those exchanged; -1 if it is not.
    std::vector<std::int32_t> rows;

    //! A stage whose first soft bits are the exchanged ones. The rest are its tail.
    static stage in_order(trellis machine, std::size_t steps, boundary ends, std::size_t exchanged);

    std::size_t values() const { return steps * machine.dimensions; }
};

//! Two trellises that share soft bits. The outer one's first inputs are the information bits.
struct concatenation {
    stage inner, outer;
    std::size_t info_bits = 0;
};

struct decoded_word {
    std::vector<std::uint8_t> bytes; //!< information bits, most significant first
    bool accepted = false;
    bool out_of_iterations = false;
    int iterations = 0;
};

/*! Iterative decoder of a concatenation, with one codeword in each vector lane.
 *
 * Lanes are independent: a codeword leaves as soon as it is right, and the next one takes
 * its place while the others go on. A result never depends on what shares the vector.
 */
class iterative_decoder
{
public:
    //! Says whether the decisions are right, by their CRC.
    using check = std::function<bool(span<const std::uint8_t>)>;
    using delivery = std::function<void(const decoded_word&)>;
    //! From the inner trellis's mean points to better observations; none to be asked no more.
    using refiner = std::function<span<const float>(span<const float>)>;

    struct job {
        int iterations; //!< at most
        check accept;   //!< empty: run all the iterations; else also stop when stuck
        delivery deliver;
        bool repair = false; //!< at the end, try flipping the least reliable bits
        refiner refine{};
    };

    iterative_decoder(const concatenation& code, const siso_options& options);

    std::size_t lanes() const { return d_lanes.size(); }
    bool full() const { return d_busy == lanes(); }
    bool idle() const { return d_busy == 0; }

    //! Takes a codeword into a free lane, iterating first until there is one. The observations
    //! are those of the inner trellis, then any of the outer one.
    void start(span<const float> observations, job work);

    //! One iteration on every lane. Delivers the codewords that finish.
    void iterate();

    void finish_all();

private:
    struct lane_state {
        job work;
        int iterations = 0;
        bool busy = false;
        int least_doubt = INT_MAX;
        int last_progress = 0; //!< the iteration that brought least_doubt

        bool may_end_next() const
        {
            return busy && (work.accept || iterations + 1 >= work.iterations);
        }
        //! Most codewords are right within two iterations, and need no refining.
        bool refines_next() const { return work.refine && iterations >= 2 && iterations % 2 == 0; }
    };

    bool finished(std::size_t lane);
    void refine(std::size_t lane);
    bool repair(std::size_t lane);

    siso d_inner, d_outer;
    std::vector<std::int32_t> d_inner_rows, d_outer_rows;
    std::size_t d_inner_values, d_info_bits;
    lane_array d_llrs, d_posteriors, d_decisions;
    std::vector<lane_state> d_lanes;
    std::vector<std::int16_t> d_keep; //!< all ones for the lanes whose priors carry over
    std::size_t d_busy = 0;
    decoded_word d_word;
    std::vector<float> d_means;
};

} // namespace gr::aerocpm
