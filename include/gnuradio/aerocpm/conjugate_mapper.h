// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Maps symbols to the conjugate-symmetric spectrum, in FFT order, of a real signal of rms sigma.
 *
 * Followed by an inverse fft_vcc, complex_to_real and phase_modulator_fc, this block makes a
 * ce_modulator.
 */
class AEROCPM_API conjugate_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<conjugate_mapper>;

    static sptr make(const ce_spec& spec);
};

} // namespace gr::aerocpm
