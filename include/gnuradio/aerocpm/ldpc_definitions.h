// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

namespace gr::aerocpm {

/*! The LDPC code of IRIG 106 Appendix 2-D, for gr-fec's encoder blocks. Bits go one to a byte.
 *
 * It gives the bare codeword, without marker or randomiser.
 *
 * \param info_bits  1024 or 4096
 * \param rate       1/2, 2/3 or 4/5
 */
AEROCPM_API fec::generic_encoder::sptr ldpc_encoder_definition(int info_bits = 4096,
                                                               double rate = 0.5);

//! The same LDPC code for gr-fec's decoder blocks. The input is LLRs, ln(P(1) / P(0)), and their
//! scale matters.
AEROCPM_API fec::generic_decoder::sptr
ldpc_decoder_definition(int info_bits = 4096, double rate = 0.5, int iterations = 50);

} // namespace gr::aerocpm
