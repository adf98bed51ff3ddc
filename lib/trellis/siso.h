// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso_kernel.h"
#include "util/span.h"

#include <algorithm>
#include <memory>
#include <new>

namespace gr::aerocpm {

//! Rows of 16-bit values with a column for each vector lane; one lane holds one codeword.
class lane_array
{
public:
    lane_array(std::size_t rows, std::size_t lanes)
        : d_rows(rows),
          d_lanes(lanes),
          d_data(new (cache_line) std::int16_t[rows * lanes]())
    {
    }

    std::size_t rows() const { return d_rows; }
    std::size_t lanes() const { return d_lanes; }
    std::int16_t* data() const { return d_data.get(); }
    std::int16_t& at(std::size_t row, std::size_t lane) const
    {
        return data()[row * d_lanes + lane];
    }

private:
    static constexpr std::align_val_t cache_line{ 64 };
    struct release {
        void operator()(std::int16_t* data) const { operator delete[](data, cache_line); }
    };

    std::size_t d_rows, d_lanes;
    std::unique_ptr<std::int16_t, release> d_data;
};

struct siso_options {
    bool max_log = false;        //!< leave out the Jacobian correction
    std::string instruction_set; //!< one of instruction_sets(); empty for the best
};

struct siso_extras {
    lane_array* posteriors = nullptr;   //!< gets the LLR of every input bit
    const std::int16_t* keep = nullptr; //!< for each lane: 0 clears its priors first, -1 does not
    bool means = false;                 //!< instead of posteriors
};

//! Soft-input soft-output decoder for any trellis, on as many codewords as a vector has lanes.
class siso
{
public:
    siso(trellis machine, std::size_t steps, boundary ends, const siso_options& options);

    //! Returns the trellis, or refuses it if it is too large.
    static const trellis& check_size(const trellis& machine, std::size_t steps);

    std::size_t lanes() const { return d_kernel.lanes; }

    //! The largest LLR, in fixed point, that cannot overflow the path metrics.
    std::int16_t llr_limit() const { return d_limit; }

    //! Lowers that limit, so that another SISO can take this one's output.
    void restrict_llrs(std::int16_t limit) { d_limit = std::min(d_limit, limit); }

    //! The mean magnitude of observations above which observe() scales them down.
    static float strongest_observation(const trellis& machine);

    /*! Sets a lane's observations, `dimensions` values a step, in units of log-likelihood.
     *
     * Observations too strong for 16 bits are scaled down: all together in one or two dimensions,
     * and step by step in more. At such an SNR the decisions do not suffer.
     */
    void observe(std::size_t lane, span<const float> observations);

    /*! Replaces the priors in `llrs` by extrinsic LLRs.
     *
     * \param rows  for each soft bit of each step, its row of `llrs`, or -1 if it was
     *              punctured. An interleaver therefore costs no pass of its own.
     */
    void run(lane_array& llrs, span<const std::int32_t> rows, const siso_extras& extras = {});

    //! A lane's mean point at each step, after a run that asked for them.
    void read_means(std::size_t lane, std::vector<float>& means) const;

    /*! Packs the signs 16 to a row, the first in the top bit. The last row counts the
     * doubtful bits: those whose LLR is within one unit of zero.
     */
    void decide(const lane_array& llrs, std::size_t bits, lane_array& decisions) const
    {
        d_kernel.decide(llrs.data(), bits, static_cast<std::int16_t>(llr_unit), decisions.data());
    }
    static std::size_t decision_rows(std::size_t bits) { return ceil_div(bits, 16) + 1; }

    //! The same on floats and in natural order, for up to lanes() codewords one after another.
    void run(span<const float> observations, span<float> llrs);

private:
    trellis d_machine;
    std::vector<kernel_section> d_sections;
    std::size_t d_steps;
    std::size_t d_values; //!< observations in a codeword
    boundary d_ends;
    std::int16_t d_correction;
    siso_kernel d_kernel;
    std::vector<float> d_limited;
    std::vector<std::int16_t> d_quantised;
    bool d_staged_anew = false;
    lane_array d_staged, d_observations, d_forward, d_moments;
    std::int16_t d_limit;
    float d_observation_limit;
};

} // namespace gr::aerocpm
