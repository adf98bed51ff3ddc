// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

//! Demaps a qam_mapper's unbiased, noisy symbols to an LLR, ln(P(1) / P(0)), for each bit.
class AEROCPM_API qam_demapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<qam_demapper>;

    static sptr make(const std::string& modulation, float noise_variance);

    virtual void set_noise_variance(float noise_variance) = 0;
};

} // namespace gr::aerocpm
