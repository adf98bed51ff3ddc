// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

//! Demodulates the equalised time-domain vectors of a ce_modulator to unbiased symbols.
class AEROCPM_API ce_demodulator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ce_demodulator>;

    /*!
     * \param noise_variance  the variance of the noise in one input sample
     * \param uncoded         the symbols' modulation if no decoder follows, so that cycle slips
     *                        can be repaired from their decisions; otherwise empty
     */
    static sptr make(const ce_spec& spec, float noise_variance, const std::string& uncoded = "");

    virtual void set_noise_variance(float noise_variance) = 0;
    //! The noise variance of the latest block's symbols, for a qam_demapper.
    virtual float output_noise_variance() const = 0;
};

} // namespace gr::aerocpm
