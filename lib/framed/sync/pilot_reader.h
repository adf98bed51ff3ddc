// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "ofdm/block_modem.h"

#include <array>

namespace gr::aerocpm {

//! Makes the least-squares estimate of the frequency response from one pilot or mark.
class pilot_reader
{
public:
    explicit pilot_reader(const block_layout& layout);

    //! `lead` is the number of samples by which the window starts before a path of zero delay.
    void
    read(const cfloat* window, chirp kind, const front_end_error& error, double lead, cfloat* out);

private:
    double d_oversampling;
    fft d_forward;
    //! Each chirp's spectrum S over |S|^2, so that multiplying by the conjugate divides by S.
    std::array<samples, 2> d_sent;
};

} // namespace gr::aerocpm
