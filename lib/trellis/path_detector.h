// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"
#include "trellis/viterbi.h"

#include <optional>

namespace gr::aerocpm {

enum class detection { siso, viterbi, min_ber };

//! Parses "siso", "viterbi" or "min-ber".
detection detection_named(const std::string& name);

/*! Computes the LLRs of one long path from state 0, without priors.
 *
 * The path is cut into overlapping slices, one in each vector lane. A slice's metrics settle
 * within the overlap, so its results match those of the whole path.
 */
class path_detector
{
public:
    //! `depth` is the decision depth of Viterbi and min-BER, in steps. Viterbi's LLRs are hard.
    path_detector(const trellis& machine,
                  std::size_t steps,
                  const siso_options& options,
                  detection method = detection::siso,
                  int depth = 1);

    //! Writes the LLRs of the path's first llrs.size() soft bits.
    void run(span<const float> observations, span<float> llrs);

private:
    span<const float> window(span<const float> observations, std::size_t slice);
    void read_viterbi(const lane_array& inputs, std::size_t lane, span<float> llrs) const;
    void run_fixed_lag(span<const float> observations, span<float> llrs) const;

    trellis d_machine;
    int d_depth;
    std::size_t d_overlap, d_slice; //!< In steps; each is a whole number of cycles of sections.
    //! The points of a path resting in state 0, which pad the first slice.
    std::vector<float> d_start;
    std::vector<float> d_window;
    std::optional<siso> d_siso;
    std::optional<viterbi> d_viterbi;
    std::optional<lane_array> d_llrs;
    std::vector<std::int32_t> d_rows;
    std::vector<std::int16_t> d_no_priors;
};

} // namespace gr::aerocpm
