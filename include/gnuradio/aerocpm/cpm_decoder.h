// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Iterative decoder for an fec_encoder, interleaver and cpm_phase_encoder in series.
 *
 * Takes unbiased samples, and gives the information bits, one to a byte. A concatenated code is
 * decoded after one pass of the demodulator. Any other code iterates with the demodulator.
 */
class AEROCPM_API cpm_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cpm_decoder>;

    /*!
     * \param stop_on_crc  stop once a frame's whole bytes end in their CRC-32, least
     *                     significant byte first, as digital.crc32_bb appends it
     */
    static sptr make(const coding_spec& coding, float noise_variance, bool stop_on_crc = false);

    virtual void set_noise_variance(float noise_variance) = 0;
    virtual double mean_iterations() const = 0;
};

} // namespace gr::aerocpm
