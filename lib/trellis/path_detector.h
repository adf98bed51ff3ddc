// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/siso.h"
#include "trellis/viterbi.h"

#include <optional>

namespace gr::aerocpm {

enum class detection { siso, viterbi, min_ber };

//! From "siso", "viterbi" or "min-ber".
detection detection_named(const std::string& name);

/*! The LLRs of one long path from state 0, without priors.
 *
 * The path is cut into overlapping slices, which take the vector lanes. A slice's metrics settle
 * within the overlap, so its results are those of the whole path.
 */
class path_detector
{
public:
    //! `depth` is that of the other methods. Viterbi's LLRs are all equally large.
    path_detector(const trellis& machine,
                  std::size_t steps,
                  const siso_options& options,
                  detection method = detection::siso,
                  int depth = 1);

    //! `llrs` gets those of the first soft bits, as many as it has room for.
    void run(span<const float> observations, span<float> llrs);

private:
    span<const float> window(span<const float> observations, std::size_t slice);
    void run_slices(span<const float> observations, span<float> llrs);
    void read_viterbi(const lane_array& inputs, std::size_t lane, span<float> llrs) const;
    void run_fixed_lag(span<const float> observations, span<float> llrs) const;

    trellis d_machine;
    int d_depth;
    std::size_t d_overlap, d_slice; //!< steps: whole cycles of the sections
    std::vector<float> d_start;     //!< what state 0 would have shown before the path
    std::vector<float> d_window;
    std::optional<siso> d_siso;
    std::optional<viterbi> d_viterbi;
    std::optional<lane_array> d_llrs;
    std::vector<std::int32_t> d_rows;
    std::vector<std::int16_t> d_no_priors;
};

} // namespace gr::aerocpm
