// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"

namespace gr::aerocpm {

/*! The LLRs of one long path from state 0, without priors.
 *
 * The path is cut into overlapping slices, which take the vector lanes that codewords have in a
 * siso. A slice's metrics settle within the overlap, so its LLRs are those of the whole path.
 */
class sliced_siso
{
public:
    sliced_siso(const trellis& machine, std::size_t steps, const siso_options& options);

    //! `llrs` gets those of the first soft bits, as many as it has room for.
    void run(span<const float> observations, span<float> llrs);

private:
    std::size_t d_dimensions, d_soft_bits;
    std::size_t d_overlap, d_slice; //!< steps: whole cycles of the sections
    std::vector<float> d_start;     //!< what state 0 would have shown before the path
    std::vector<float> d_window;
    siso d_siso;
    lane_array d_llrs;
    std::vector<std::int32_t> d_rows;
    std::vector<std::int16_t> d_no_priors;
};

} // namespace gr::aerocpm
