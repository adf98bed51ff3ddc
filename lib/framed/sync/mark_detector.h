// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "dsp/fft.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

/*! Looks for a mark with a matched filter.
 *
 * Each short group of samples first loses its mean and is scaled to unit power. So the
 * threshold is fixed, and neither DC nor strong junk can hide a weak burst next to it.
 */
class mark_detector
{
public:
    struct result {
        bool found;
        std::int64_t position; //!< of the mark's body, or where to look next
    };

    explicit mark_detector(const block_layout& layout);

    //! How many samples from `start` on a scan reads.
    std::size_t reach() const { return d_forward.size(); }

    result scan(const sample_history& history, std::int64_t start);

private:
    struct peak {
        float score = 0; //!< for noise, exponential with mean one
        std::size_t lag = 0;
    };

    void score(span<const cfloat> input);

    std::size_t d_length;
    std::size_t d_hold; //!< groups to wait after a crossing for a higher peak
    fft d_forward, d_inverse;
    samples d_filter;
    std::vector<peak> d_peaks; //!< the best of each group of lags
};

} // namespace gr::aerocpm
