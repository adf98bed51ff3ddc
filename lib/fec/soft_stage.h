// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"

#include <memory>
#include <vector>

namespace gr::aerocpm {

/*! One soft-input soft-output (SISO) stage of an iterative decoder: a detector or a decoder.
 *
 * It works on one codeword in each vector lane. The stages of a decoder share an array of LLRs,
 * ln(P(1) / P(0)) in steps of 1 / llr_unit, with a row for each bit that they exchange. Each stage
 * replaces the priors that it finds there by its extrinsic LLRs.
 */
class soft_stage
{
public:
    //! What a stage needs room for, for each codeword.
    struct sizes {
        std::size_t observations; //!< values from the channel; may be zero
        std::size_t exchanged;    //!< rows of the shared LLRs
        std::size_t posteriors;   //!< rows; those of the information bits come first
    };

    virtual ~soft_stage() = default;
    virtual sizes size() const = 0;

    //! The largest prior that cannot overflow its arithmetic.
    virtual std::int16_t llr_limit() const = 0;
    //! Keeps its extrinsic LLRs within the limit, so that the other stages can take them.
    virtual void restrict_llrs(std::int16_t limit) = 0;

    //! Gives a lane a new codeword, or better observations of the one that it has.
    virtual void observe(std::size_t lane, span<const float> observations) = 0;
    //! Priors in, extrinsic LLRs out, on all lanes.
    virtual void run(lane_array& llrs, const siso_extras& extras) = 0;
    //! Whether one run is all its iterations, as an LDPC decoder's is,
    virtual bool iterates_by_itself() const { return false; }
    //! and how many a lane then took.
    virtual int own_iterations(std::size_t /*lane*/) const { return 1; }
    //! A lane's soft symbols, after a run that asked for them. None if the stage has none.
    virtual void read_means(std::size_t /*lane*/, std::vector<float>& means) const
    {
        means.clear();
    }
};

//! In the order in which they run. The last one's posteriors decide the information bits.
using soft_stages = std::vector<std::unique_ptr<soft_stage>>;

template <typename... Stages>
soft_stages in_series(Stages... stages)
{
    soft_stages list;
    (list.push_back(std::move(stages)), ...);
    return list;
}

} // namespace gr::aerocpm
