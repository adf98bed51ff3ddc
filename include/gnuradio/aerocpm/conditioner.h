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

    //! It fills in the samples, the interferers and the two shares. Levels are over what passes.
    virtual link_stats stats() const = 0;
};

} // namespace gr::aerocpm
