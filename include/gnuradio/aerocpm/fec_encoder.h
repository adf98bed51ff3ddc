// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Encoder for the code of a code_spec. Interleaving is left to an interleaver block after it.
 *
 * Input and output are bits, one to a byte. A last partial frame is filled with zeros.
 */
class AEROCPM_API fec_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<fec_encoder>;

    static sptr make(const code_spec& code);

    //! The number of output bits for each code.info_bits input bits.
    virtual int coded_bits() const = 0;
};

} // namespace gr::aerocpm
