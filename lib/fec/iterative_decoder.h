// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"

#include <climits>
#include <functional>

namespace gr::aerocpm {

//! An outer code whose soft bits are the inputs of an inner trellis.
struct concatenation {
    trellis inner, outer;
    std::size_t inner_steps = 0, outer_steps = 0;
    //! For each soft bit of the outer trellis, which inner input bit it is; -1 if punctured.
    std::vector<std::int32_t> outer_rows;
};

struct decoded_word {
    std::vector<std::uint8_t> bytes; //!< information bits, most significant first
    bool accepted = false;
    bool out_of_iterations = false;
    int iterations = 0;
};

/*! Iterative decoder of a serial concatenation, with one codeword in each vector lane.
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

    //! Takes a codeword into a free lane, iterating first until there is one.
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

        //! Most codewords are right within two iterations, and need no refining.
        bool refines_next() const { return work.refine && iterations >= 2 && iterations % 2 == 0; }
    };

    bool finished(std::size_t lane);
    void refine(std::size_t lane);
    bool repair(std::size_t lane);

    siso d_inner, d_outer;
    std::vector<std::int32_t> d_inner_rows, d_outer_rows;
    std::size_t d_coded_bits;
    lane_array d_llrs, d_posteriors, d_decisions;
    std::vector<lane_state> d_lanes;
    std::vector<std::int16_t> d_keep; //!< all ones for the lanes whose priors carry over
    std::size_t d_busy = 0;
    decoded_word d_word;
    std::vector<float> d_means;
};

} // namespace gr::aerocpm
