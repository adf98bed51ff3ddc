// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! The last block before a radio, inside radio_sink. It is no part of the public interface.
 *
 * It clips I and Q to full scale, because some drivers wrap larger values round. It also counts
 * underruns within the signal from its own sample clock, because most drivers report none to GNU
 * Radio.
 */
class AEROCPM_API radio_guard : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radio_guard>;

    //! \param transfer  samples that the driver collects before it sends any of them
    static sptr make(double sample_rate, int transfer);

    virtual std::uint64_t underruns() const = 0;
};

} // namespace gr::aerocpm
