// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"

namespace gr::aerocpm {

struct siso_extras {
    lane_array* posteriors = nullptr;   //!< gets the LLR of every input bit
    const std::int16_t* keep = nullptr; //!< for each lane: 0 clears its priors first, -1 does not
    bool means = false;                 //!< instead of posteriors
    //! For each lane: 0 makes it max-log, and -1 does not. That is quicker only if all are.
    const std::int16_t* exact = nullptr;
};

//! Soft-input soft-output decoder for any trellis, on as many codewords as a vector has lanes.
class siso : public lane_trellis
{
public:
    siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options);

    //! The largest LLR, in fixed point, that cannot overflow the path metrics.
    std::int16_t llr_limit() const { return d_limit; }

    //! Lowers that limit, so that another SISO can take this one's output.
    void restrict_llrs(std::int16_t limit) { d_limit = std::min(d_limit, limit); }

    /*! Replaces the priors in `llrs` by extrinsic LLRs.
     *
     * \param rows  for each soft bit of each step, its row of `llrs`, or -1 if it was
     *              punctured. An interleaver therefore costs no pass of its own.
     */
    void run(lane_array& llrs, span<const std::int32_t> rows, const siso_extras& extras = {});

    //! A lane's mean point at each step, after a run that asked for them.
    void read_means(std::size_t lane, std::vector<float>& means) const;

    //! The same on floats and in natural order, for up to lanes() codewords one after another.
    void run(span<const float> observations, span<float> llrs);

private:
    boundary d_ends;
    std::size_t d_window;
    std::int16_t d_correction;
    lane_array d_corrections{ 1, lanes() }, d_forward, d_moments;
    std::int16_t d_limit;
};

} // namespace gr::aerocpm
