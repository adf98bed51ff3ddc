// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/sample_file.h>
#include <gnuradio/aerocpm/subband.h>
#include <gnuradio/hier_block2.h>

namespace gr::aerocpm {

/*! Cuts subbands out of a band: one forward FFT for all, and a small inverse FFT for each.
 *
 * It has an input for each antenna. Output `s * antennas + a` is subband `s` of antenna `a`. Each
 * subband has its own thread, and one whose reader has finished does not hold back the others.
 *
 * Output sample n lies at the time n / sample_rate, with no delay. The first input's tags move to
 * the next output sample, and `rx_time`, `rx_rate` and `rx_freq` are corrected.
 */
class AEROCPM_API channelizer : virtual public gr::hier_block2
{
public:
    using sptr = std::shared_ptr<channelizer>;

    /*!
     * \param subbands   1 to 1024 of them
     * \param live       drops the samples of a subband whose reader is late, rather than hold back
     *                   the input. An `rx_time` tag marks the place.
     * \param centre_hz  unless 0, the frequency that the offsets count from. The subbands then keep
     *                   their frequencies when `rx_freq` changes, or give zeros if they are
     *                   outside.
     * \param format     of the input's samples; the outputs are floats
     */
    static sptr make(double sample_rate,
                     const std::vector<subband>& subbands,
                     int antennas = 1,
                     bool live = false,
                     double centre_hz = 0,
                     sample_format format = sample_format::cf32);

    /*! Lets samples wait for a whole FFT window, however long that takes. The output's rounding
     * then never depends on timing. Call it before the start, for a source such as a file. */
    virtual void expect_no_pauses() = 0;

    //! Returns the samples that a live channeliser has dropped from a subband, at its own rate.
    virtual std::uint64_t samples_shed(std::size_t index) const = 0;
};

} // namespace gr::aerocpm
