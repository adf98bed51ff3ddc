// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>

namespace gr::aerocpm {

/*! The turbo code of 3GPP TS 36.212, for gr-fec's encoder blocks. Bits go one to a byte.
 *
 * \param info_bits  one of the standard's sizes; the tagged and asynchronous blocks may choose
 *                   any smaller one for each frame
 * \param rate       as in code_spec
 */
AEROCPM_API fec::generic_encoder::sptr turbo_encoder_definition(int info_bits = 6144,
                                                                double rate = 0);

/*! The same turbo code for gr-fec's decoder blocks. The input is LLRs, at any scale for max-log.
 *
 * gr-fec hands over one frame at a time, which leaves all vector lanes but one empty. The
 * fec_decoder block fills the lanes, and is much faster.
 */
AEROCPM_API fec::generic_decoder::sptr turbo_decoder_definition(int info_bits = 6144,
                                                                double rate = 0,
                                                                int iterations = 6,
                                                                bool max_log = true);

} // namespace gr::aerocpm
