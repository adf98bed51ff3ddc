// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/soft_stage.h"
#include "unframed/psp_detector.h"

namespace gr::aerocpm {

/*! The per-survivor detector as a soft stage, to iterate with a decoder.
 *
 * A codeword's observations are the working samples of all its steps, as pairs of floats, scaled so
 * that the noise has a variance of 2. Its bits are the shared rows, in the order of sending.
 */
class psp_stage : public soft_stage
{
public:
    //! The steps of one codeword, in symbols. The carrier is found in the lead-in.
    struct extent {
        std::size_t lead_in, symbols, lead_out;
    };

    //! `lanes` is that of the decoder that will run it.
    psp_stage(const waveform& shape, extent steps, float carrier_gain, std::size_t lanes);

    sizes size() const override;
    std::int16_t llr_limit() const override { return d_limit; }
    void restrict_llrs(std::int16_t limit) override { d_limit = std::min(d_limit, limit); }
    void observe(std::size_t lane, span<const float> observations) override;
    void run(lane_array& llrs, const siso_extras& extras) override;

private:
    psp_detector d_detector;
    std::size_t d_first_bit, d_bits;
    float d_gain;
    std::int16_t d_limit = INT16_MAX;
    std::vector<std::vector<cfloat>> d_samples; //!< of each lane
    std::vector<float> d_priors;
};

} // namespace gr::aerocpm
