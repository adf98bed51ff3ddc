// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Soft-input soft-output demodulator for the frames of an ofdm_cpm_mapper.
 *
 * Takes equalised vectors and, optionally, a prior LLR for each bit. Gives extrinsic LLRs, in the
 * order of the mapper's bits. Tags do not pass.
 */
class AEROCPM_API ofdm_cpm_siso : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_cpm_siso>;

    //! \param noise_variances  one for all the subcarriers, or one for each
    static sptr make(const cpm_spec& cpm,
                     int subcarriers,
                     int frame_symbols,
                     const std::vector<float>& noise_variances);

    virtual void set_noise_variances(const std::vector<float>& noise_variances) = 0;
};

} // namespace gr::aerocpm
