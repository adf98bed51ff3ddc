// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/link_stats.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Removes interference from the IQ samples of a waveform, as the receivers do by themselves.
 *
 * It blanks pulses, excises narrowband interferers and rejects neighbours. A clean signal passes
 * unchanged, and every sample keeps its place. The first sample of a blanked span has the tag
 * `blanked`, with the span's length.
 */
class AEROCPM_API conditioner : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<conditioner>;

    static sptr make(const link_spec& link);
    static sptr make(const unframed_spec& link);

    //! Only the sample count, the interferers and the blanked and excised shares are filled in. An
    //! interferer's level is relative to the power that passes the block.
    virtual link_stats stats() const = 0;
};

} // namespace gr::aerocpm
