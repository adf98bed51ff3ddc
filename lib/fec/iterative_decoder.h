// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/soft_stage.h"

#include <climits>
#include <functional>

namespace gr::aerocpm {

struct decoded_word {
    std::vector<std::uint8_t> bytes; //!< The information bits, most significant first.
    bool accepted = false;
    bool out_of_iterations = false;
    int iterations = 0;
};

/*! Turbo decoder (Berrou, Glavieux and Thitimajshima 1993, "Near Shannon limit error-correcting
 * coding and decoding"): iterates over a list of soft stages, with one codeword in each vector
 * lane.
 *
 * Lanes are independent: a codeword leaves as soon as it is right, and the next one takes its
 * place while the others go on. A result never depends on what shares the vector.
 */
class iterative_decoder
{
public:
    //! Says whether the decisions are right, by their CRC.
    using check = std::function<bool(span<const std::uint8_t>)>;
    using delivery = std::function<void(const decoded_word&)>;
    //! Turbo equalisation: turns the first stage's soft symbols into better observations for that
    //! stage. After returning an empty span, it is not called again for the codeword.
    using refiner = std::function<span<const float>(span<const float>)>;

    struct job {
        int iterations; //!< The iteration limit.
        check accept;   //!< If set, decoding stops once the check passes or the codeword stalls.
        delivery deliver;
        bool repair = false; //!< If the last check fails, tries flipping the least reliable bits.
        refiner refine{};
        //! `refine` runs after this iteration, and after every second one from there.
        int first_refinement = 2;
        //! Uses max-log, which takes half the time, for as long as the codeword converges fast.
        bool max_log_first = false;
    };

    //! The stages must have been made for the same instruction set.
    iterative_decoder(soft_stages stages,
                      std::size_t info_bits,
                      const std::string& instruction_set = "");

    std::size_t lanes() const { return d_lanes.size(); }
    bool full() const { return d_busy == lanes(); }
    bool idle() const { return d_busy == 0; }

    //! Takes a codeword into a free lane, iterating first until there is one. The observations
    //! are those of the first stage, then of the next, and so on.
    void start(span<const float> observations, job work);

    //! Runs one iteration on every lane, and delivers the codewords that finish.
    void iterate();

    void finish_all();

private:
    struct lane_state {
        job work;
        int iterations = 0;
        bool busy = false;
        int fewest_weak_bits = INT_MAX;
        int last_progress = 0; //!< The iteration that reached fewest_weak_bits.

        bool may_end_next() const
        {
            return busy && (work.accept || iterations + 1 >= work.iterations);
        }
        bool refines_next() const
        {
            const int since_first = iterations + 1 - work.first_refinement;
            return work.refine && since_first >= 0 && since_first % 2 == 0;
        }
    };

    void note_progress(lane_state& state, int weak_bits) const;
    bool finished(std::size_t lane);
    void refine(std::size_t lane);
    bool repair(std::size_t lane);

    soft_stages d_stages;
    siso_kernel d_kernel;
    std::size_t d_info_bits;
    lane_array d_llrs, d_posteriors, d_decisions;
    std::vector<lane_state> d_lanes;
    std::vector<std::int16_t> d_keep;  //!< All ones in the lanes whose priors carry over.
    std::vector<std::int16_t> d_exact; //!< All ones in the lanes that need log-MAP.
    std::size_t d_busy = 0;
    decoded_word d_word;
    std::vector<float> d_means;
};

} // namespace gr::aerocpm
