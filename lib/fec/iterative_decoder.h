// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/decoder_core.h"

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
 * coding and decoding"): iterates on the codewords in a decoder_core, and decides when each is
 * finished.
 *
 * Each of the core's places is a lane here. Lanes are independent: a codeword leaves as soon as it
 * is right, and the next one takes its place while the others go on. A result never depends on the
 * other lanes.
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
        //! `refine` runs after this iteration, and after every second one from there. A sliced core
        //! waits longer, until the codeword converges slowly.
        int first_refinement = 2;
        //! Uses max-log, which takes half the time, for as long as the codeword converges fast.
        bool max_log_first = false;
    };

    explicit iterative_decoder(std::unique_ptr<decoder_core> core);
    //! The stages must have been made for the same instruction set.
    iterative_decoder(soft_stages stages,
                      std::size_t info_bits,
                      const std::string& instruction_set = "");

    std::size_t lanes() const { return d_lanes.size(); }
    bool is_sliced() const { return d_core->is_sliced(); }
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
        int latest_weak_bits = INT_MAX;
        int last_refinement = 0; //!< The iteration after which `refine` last ran.
        bool refinement_due = false;

        bool may_end_next() const
        {
            return busy && (work.accept || iterations + 1 >= work.iterations);
        }
        bool refines_next() const { return work.refine && refinement_due; }
    };

    void note_progress(lane_state& state, int weak_bits) const;
    void plan_refinement(lane_state& state, int weak_bits) const;
    bool finished(std::size_t lane);
    void refine(std::size_t lane);
    bool repair(std::size_t lane);

    std::unique_ptr<decoder_core> d_core;
    std::size_t d_info_bits;
    std::vector<lane_state> d_lanes;
    std::vector<std::int16_t> d_exact; //!< All ones in the lanes that need log-MAP.
    std::size_t d_busy = 0;
    decoded_word d_word;
    std::vector<float> d_means;
};

} // namespace gr::aerocpm
