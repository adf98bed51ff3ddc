// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso_kernel.h"
#include "util/aligned_array.h"
#include "util/span.h"

#include <algorithm>

namespace gr::aerocpm {

//! Rows of 16-bit values with a column for each vector lane; one lane holds one codeword.
//! Two spare rows lie before the first, so that the kernels need no branch for punctured bits.
class lane_array
{
public:
    lane_array(std::size_t rows, std::size_t lanes)
        : d_rows(rows),
          d_lanes(lanes),
          d_data(make_aligned<std::int16_t>((spare_rows + rows) * lanes))
    {
        std::fill_n(d_data.get(), (spare_rows + rows) * lanes, 0);
    }

    std::size_t rows() const { return d_rows; }
    std::size_t lanes() const { return d_lanes; }
    std::int16_t* data() const { return d_data.get() + spare_rows * d_lanes; }
    std::int16_t& at(std::size_t row, std::size_t lane) const
    {
        return data()[row * d_lanes + lane];
    }

private:
    static constexpr std::size_t spare_rows = 2;

    std::size_t d_rows, d_lanes;
    aligned_array<std::int16_t> d_data;
};

struct siso_options {
    bool max_log = false;        //!< True leaves out the Jacobian correction.
    std::string instruction_set; //!< One of instruction_sets(), or empty for the fastest.
    int iterations = 50;         //!< The iteration limit of a stage that iterates by itself.
    //! True if the metrics settle within run_in_steps, so that the SISO may work in windows. That
    //! holds for a code unless it is heavily punctured.
    bool settles_quickly = false;
};

//! The base of the SISO and Viterbi decoders: a trellis, with one path's observations in each lane.
class lane_trellis
{
public:
    lane_trellis(trellis machine, std::size_t steps, const siso_options& options);

    //! Returns the trellis, or refuses it if it is too large.
    static const trellis& check_size(const trellis& machine, std::size_t steps);

    std::size_t lanes() const { return d_kernel.lanes; }

    //! The largest LLR, in fixed point, that cannot overflow the path metrics.
    static std::int16_t llr_limit_of(const trellis& machine);

    //! The mean magnitude of observations above which observe() scales them down.
    static float strongest_observation(const trellis& machine);

    /*! Sets a lane's observations, `dimensions` values a step, in units of log-likelihood.
     *
     * Observations too strong for 16 bits are scaled down: by one factor for the whole lane if a
     * step has one or two dimensions, and otherwise by a factor for each step. At such an SNR the
     * decisions do not suffer.
     */
    void observe(std::size_t lane, span<const float> observations);

protected:
    //! Fills in the kernel's arguments that describe the trellis and the observations.
    siso_call prepare_call();

    trellis d_machine;
    std::size_t d_steps;
    std::size_t d_values; //!< The number of observed values in a lane.
    siso_kernel d_kernel;

private:
    std::vector<kernel_section> d_sections;
    std::vector<float> d_limited;
    lane_array d_observations;
    lane_array d_staged; //!< The observations before transposing, contiguous for each lane.
    bool d_needs_transpose = false;
    lane_array d_typical{ 1, d_kernel.lanes };
    float d_observation_limit;
    bool d_floored;
};

} // namespace gr::aerocpm
