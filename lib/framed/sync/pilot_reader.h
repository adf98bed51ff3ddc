// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "ofdm/block_modem.h"

#include <array>

namespace gr::aerocpm {

//! The raw frequency response that one pilot or mark shows.
class pilot_reader
{
public:
    explicit pilot_reader(const block_layout& layout);

    //! `lead` is how many samples before the zero of delay the window starts.
    void read(const cfloat* window,
              chirp kind,
              const front_end_error& error,
              double lead,
              cfloat* response);

private:
    block_layout d_layout;
    block_demodulator d_demodulator;
    std::array<samples, 2> d_sent; //!< spectra, scaled so that their conjugates divide by them
};

} // namespace gr::aerocpm
