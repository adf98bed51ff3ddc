// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/carrier.h"
#include "framed/sync/delay_profile.h"
#include "stream/erasures.h"

namespace gr::aerocpm {

//! Where a block's DFT window lies in the stream and in the band.
struct block_window {
    std::int64_t start, end;
    double cfo; //!< The carrier offset, in cycles per sample.
};

/*! Accounts for interference in one antenna's block: both the parts that the conditioner removed,
 * and the coloured noise that is left.
 *
 * The block's spectrum and response are scaled bin by bin, so that the noise becomes white. The
 * equaliser then treats a notch as it treats a fade.
 */
class erasure_weights
{
public:
    explicit erasure_weights(const carrier& format);

    //! May scale `spectrum`, and point `view` to a response that stays valid until the next call.
    void apply(const erasures& removed,
               const impulse_response& channel,
               const block_window& window,
               span<cfloat> spectrum,
               antenna_view& view);

private:
    void whiten(span<const float> colour, span<cfloat> spectrum);

    const carrier& d_format;
    std::vector<float> d_gains;
    samples d_response;
};

} // namespace gr::aerocpm
