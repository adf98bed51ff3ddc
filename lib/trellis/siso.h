// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/lane_trellis.h"

namespace gr::aerocpm {

struct siso_extras {
    lane_array* posteriors = nullptr; //!< If set, receives the posterior LLR of every input bit.
    //! A mask for each lane: 0 clears its priors, -1 keeps them.
    const std::int16_t* keep = nullptr;
    bool means = false; //!< Computes the soft symbols for read_means(); excludes `posteriors`.
    //! A mask for each lane: 0 for scaled max-log, -1 for log-MAP. Max-log saves time only if all
    //! lanes use it.
    const std::int16_t* exact = nullptr;
};

/*! Soft-input soft-output (SISO) decoder for any trellis, with one codeword in each vector lane.
 *
 * This is the BCJR algorithm (Bahl, Cocke, Jelinek and Raviv 1974, "Optimal decoding of linear
 * codes for minimizing symbol error rate"), in the log-MAP and max-log forms of Robertson,
 * Villebrun and Hoeher 1995, "A comparison of optimal and sub-optimal MAP decoding algorithms
 * operating in the log domain".
 */
class siso : public lane_trellis
{
public:
    siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options);

    //! The largest LLR, in fixed point, that cannot overflow the path metrics.
    std::int16_t llr_limit() const { return d_limit; }

    //! Lowers llr_limit(), so that another SISO can take this one's output.
    void restrict_llrs(std::int16_t limit) { d_limit = std::min(d_limit, limit); }

    /*! Replaces the priors in `llrs` by extrinsic LLRs.
     *
     * \param rows  for each soft bit of each step, its row of `llrs`, or -1 if it was
     *              punctured. An interleaver therefore costs no pass of its own.
     */
    void run(lane_array& llrs, span<const std::int32_t> rows, const siso_extras& extras = {});

    /*! For boundary::given: a row for each state's alpha before the first step, and then one for
     * each beta after the last. run() replaces them by the alphas and betas at the opposite ends.
     */
    lane_array& end_metrics() { return d_end_metrics; }

    //! Reads a lane's soft symbols, each step's posterior mean point, after a run with `means`.
    void read_means(std::size_t lane, std::vector<float>& means) const;

    //! Decodes up to lanes() consecutive codewords, with LLRs as floats and in natural order.
    void run(span<const float> observations, span<float> llrs);

private:
    boundary d_ends;
    std::size_t d_window;
    bool d_max_log;
    lane_array d_corrections{ 1, lanes() }, d_dampings{ 1, lanes() };
    lane_array d_forward, d_moments, d_end_metrics;
    std::int16_t d_limit;
};

} // namespace gr::aerocpm
