// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! IQ samples of an unframed waveform to its bits. It gives none while it hears no signal.
 *
 * The first item of a burst has the tag `burst_start`, with the sample at which it starts. That
 * item, and one in every few thousand, has `rx_time`: by the input's tags, or else counted from
 * the stream's start.
 */
class AEROCPM_API unframed_receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<unframed_receiver>;

    /*!
     * \param output  "bytes": most significant bit first, with each burst's last byte filled with
     *                zeros; "bits": one to a byte; or "soft": floats of ln(P(1) / P(0))
     * \param threads  that share the work, the block's own among them: 1 to 64
     * \param live     drop samples rather than hold back a source that cannot wait
     */
    static sptr make(const unframed_spec& link,
                     const std::string& output = "bytes",
                     int threads = 1,
                     bool live = false);

    virtual link_stats stats() const = 0;
};

} // namespace gr::aerocpm
