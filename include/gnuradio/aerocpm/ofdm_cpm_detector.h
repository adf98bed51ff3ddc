// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

//! Detects the bits in the equalised vectors of an unframed ofdm_cpm_mapper. Tags do not pass.
class AEROCPM_API ofdm_cpm_detector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ofdm_cpm_detector>;

    /*!
     * \param noise_variances  one for all the subcarriers, or one for each
     * \param detector         "viterbi", or "min-ber" for the much slower optimum
     * \param depth            the decision depth in symbols: 1 to 64
     */
    static sptr make(const cpm_spec& cpm,
                     int subcarriers,
                     const std::vector<float>& noise_variances,
                     const std::string& detector = "viterbi",
                     int depth = 16);

    virtual void set_noise_variances(const std::vector<float>& noise_variances) = 0;
};

} // namespace gr::aerocpm
