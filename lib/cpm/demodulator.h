// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/modulator.h"
#include "trellis/siso.h"

namespace gr::aerocpm {

//! The trellis observations of samples in Gaussian noise: 2 r conj(tilt) / N0.
void observe_cpm(span<const cfloat> received,
                 const cfloat* tilt,
                 float noise_variance,
                 cfloat* out);

//! Soft-input soft-output demodulator of frames that each start in phase state 0.
class cpm_demodulator
{
public:
    cpm_demodulator(const cpm_modulator& modulator,
                    std::size_t frame_bits,
                    const siso_options& options);

    std::size_t lanes() const { return d_siso.lanes(); }
    std::size_t frame_samples() const { return d_tilt.size(); }

    //! Replaces the prior LLRs of up to lanes() frames by extrinsic ones.
    void demodulate(span<const cfloat> received, float noise_variance, span<float> llrs);

private:
    siso d_siso;
    std::vector<cfloat> d_tilt, d_observations;
};

} // namespace gr::aerocpm
