// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Maps bits, one to a byte, to a CPM's symbols -(M - 1), ..., -1, 1, ..., M - 1 as signed bytes.
 *
 * Use it to apply cpm.mapping before another modulator, such as digital.cpmmod_bc. The
 * cpm_phase_encoder does its own mapping.
 */
class AEROCPM_API cpm_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<cpm_mapper>;

    static sptr make(const cpm_spec& cpm);
};

} // namespace gr::aerocpm
