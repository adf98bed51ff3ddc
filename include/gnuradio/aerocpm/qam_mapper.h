// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Maps bits, one to a byte, to Gray-mapped symbols of unit mean power.
 *
 * The first half of a symbol's bits choose its real part. A last partial symbol is filled with
 * zeros.
 */
class AEROCPM_API qam_mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<qam_mapper>;

    //! \param modulation  "bpsk", "qpsk", "16qam" or "64qam"
    static sptr make(const std::string& modulation);
};

} // namespace gr::aerocpm
