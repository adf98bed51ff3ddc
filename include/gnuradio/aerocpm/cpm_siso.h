// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Soft-input soft-output demodulator for the frames of a cpm_phase_encoder.
 *
 * Takes samples and, optionally, a prior LLR for each bit. Gives extrinsic LLRs.
 * An LLR is ln(P(1) / P(0)). Tags do not pass.
 */
class AEROCPM_API cpm_siso : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cpm_siso>;

    //! \param matched_filters  as in decoder_spec
    static sptr make(const cpm_spec& cpm,
                     int frame_bits,
                     float noise_variance,
                     bool max_log = false,
                     int matched_filters = 0);

    virtual void set_noise_variance(float noise_variance) = 0;
};

} // namespace gr::aerocpm
