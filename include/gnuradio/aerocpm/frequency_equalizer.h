// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! One-tap MMSE equaliser of a user's subcarriers, for a known channel.
 *
 * Input and output are vectors of fft_size. The output is unbiased once it is despread.
 */
class AEROCPM_API frequency_equalizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frequency_equalizer>;

    /*!
     * \param taps            impulse response at the sample rate, with any gain on the way
     * \param noise_variance  on one subcarrier of the input, for symbols of unit power
     */
    static sptr make(const subcarrier_spec& subcarriers,
                     const std::vector<gr_complex>& taps,
                     float noise_variance);

    virtual void set_channel(const std::vector<gr_complex>& taps, float noise_variance) = 0;

    //! The variance of noise and residual interference after despreading, for a decoder.
    virtual float output_noise_variance() = 0;
};

} // namespace gr::aerocpm
