// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Decoder for an fec_encoder.
 *
 * Takes an LLR, ln(P(1) / P(0)), for each coded bit, and gives the information bits, one to a byte.
 */
class AEROCPM_API fec_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_decoder>;

    //! \param stop_on_crc  as for the cpm_decoder
    static sptr
    make(const code_spec& code, const decoder_spec& decoder = {}, bool stop_on_crc = false);

    virtual double mean_iterations() const = 0;
};

} // namespace gr::aerocpm
