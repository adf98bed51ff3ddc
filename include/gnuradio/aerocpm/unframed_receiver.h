// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/receiver_base.h>
#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Turns IQ samples of an unframed waveform into bits. Without a signal there is no output.
 *
 * The first item of a burst has the tag `burst_start`, with the sample at which it starts. That
 * item, and one in every few thousand, has `rx_time`: by the input's tags, or else counted from the
 * stream's start. When the input pauses for 0.2 to 2 s, the bits so far come out. The `channel`
 * and `symbols` ports have PDUs for displays, ten times a second. An LDPC block that did not decode
 * has the tag `block_lost`, with its number of bits. The tag `burst_end` is set as soon as a burst
 * has ended, at the offset after its last item.
 */
class AEROCPM_API unframed_receiver : public receiver_base<serial_stats>
{
public:
    using sptr = std::shared_ptr<unframed_receiver>;

    /*!
     * \param output    "bytes": most significant bit first, with each burst's last byte filled with
     *                  zeros; "bits": one to a byte; or "soft": floats of ln(P(1) / P(0))
     * \param threads   the number of threads that demodulate: 1 to 64
     * \param live      true to drop samples rather than hold back a source that cannot wait
     * \param antennas  the number of antennas to combine, each on an input of its own: 1 to 8
     * \param format    of the inputs' samples
     */
    static sptr make(const unframed_spec& link,
                     const std::string& output = "bytes",
                     int threads = 1,
                     bool live = false,
                     int antennas = 1,
                     sample_format format = sample_format::cf32);

    //! For a source such as a file, whose lateness is never a pause. Call it before the start.
    virtual void expect_no_pauses() = 0;
};

} // namespace gr::aerocpm
