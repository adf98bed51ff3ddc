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
    //! The storage that a stage needs for each codeword.
    struct sizes {
        std::size_t observations; //!< The number of values from the channel; may be zero.
        std::size_t exchanged;    //!< The number of rows of shared LLRs.
        std::size_t posteriors;   //!< The number of rows of posteriors; information bits first.
    };

    virtual ~soft_stage() = default;
    virtual sizes size() const = 0;

    //! The largest prior that cannot overflow the stage's arithmetic.
    virtual std::int16_t llr_limit() const = 0;
    //! Clips the stage's extrinsic LLRs to `limit`, so that the other stages can take them.
    virtual void restrict_llrs(std::int16_t limit) = 0;

    //! Gives a lane a new codeword, or better observations of the one that it has.
    virtual void observe(std::size_t lane, span<const float> observations) = 0;
    //! Replaces the priors by extrinsic LLRs, on all lanes.
    virtual void run(lane_array& llrs, const siso_extras& extras) = 0;
    //! True if one run() makes all the iterations, as for an LDPC decoder.
    virtual bool iterates_by_itself() const { return false; }
    //! The iterations that a lane took within the latest run().
    virtual int own_iterations(std::size_t /*lane*/) const { return 1; }
    //! Reads a lane's soft symbols after a run that asked for them. Empty if the stage has none.
    virtual void read_means(std::size_t /*lane*/, std::vector<float>& means) const
    {
        means.clear();
    }
};

//! A decoder's stages in running order. The last stage's posteriors decide the information bits.
using soft_stages = std::vector<std::unique_ptr<soft_stage>>;

template <typename... Stages>
soft_stages in_series(Stages... stages)
{
    soft_stages list;
    (list.push_back(std::move(stages)), ...);
    return list;
}

} // namespace gr::aerocpm
