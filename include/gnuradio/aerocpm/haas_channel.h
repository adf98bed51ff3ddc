// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Aeronautical channel emulator: amplifier, moving multipath, offsets and front end. The multipath
 * models include those of Haas 2002, "Aeronautical channel modeling".
 *
 * The block adds no delay of its own. When the input ends, the last echoes follow. Without a
 * signal_power, the block holds its input back until it has measured 8192 samples that are not
 * silence.
 */
class AEROCPM_API haas_channel : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<haas_channel>;

    static sptr make(const channel_spec& channel);

    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::aerocpm
