// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Continuous phase modulator: bits, one to a byte, to samples of magnitude one.
 *
 * log2(order) bits make a symbol, the first one most significant.
 */
class AEROCPM_API cpm_phase_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cpm_phase_encoder>;

    /*!
     * \param frame_bits    the phase starts again after this many bits; 0 for never
     * \param tail_symbols  the number of zero symbols after each frame: 0 to 64
     */
    static sptr make(const cpm_spec& cpm, int frame_bits = 0, int tail_symbols = 0);
};

} // namespace gr::aerocpm
