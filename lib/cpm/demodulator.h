// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/codeword.h"
#include "trellis/siso.h"

namespace gr::aerocpm {

//! Soft-input soft-output demodulator of frames that each start in phase state 0.
class cpm_demodulator
{
public:
    cpm_demodulator(const cpm_spec& spec,
                    std::size_t frame_bits,
                    int filters,
                    const siso_options& options);

    std::size_t lanes() const { return d_siso.lanes(); }
    std::size_t frame_samples() const { return d_frame.samples(); }

    //! Replaces the prior LLRs of up to lanes() frames by extrinsic ones.
    void demodulate(span<const cfloat> received, float noise_variance, span<float> llrs);

private:
    cpm_codeword d_frame;
    siso d_siso;
    std::vector<cfloat> d_weighted;
    std::vector<float> d_observations;
};

} // namespace gr::aerocpm
