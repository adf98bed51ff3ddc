// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_layout.h"
#include "dsp/fft.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

/*! Searches for a mark with a matched filter.
 *
 * Each short group of samples is first normalised to zero mean and unit power. The threshold can
 * then be fixed, and neither DC nor a strong interfering burst can hide a weak burst next to it.
 */
class mark_detector
{
public:
    struct result {
        bool found;
        std::int64_t position; //!< The sample index of the mark's body, or else of the next scan.
    };

    explicit mark_detector(const block_layout& layout);

    //! The number of samples that one scan reads.
    std::size_t reach() const { return d_forward.size(); }

    result scan(const sample_history& history, std::int64_t start);

private:
    struct peak {
        float score = 0; //!< For noise, the score is exponential with a mean of one.
        std::size_t lag = 0;
    };

    void score(span<const cfloat> input);

    std::size_t d_length;
    float d_threshold;
    std::size_t d_hold; //!< The groups to search for a higher peak after a threshold crossing.
    fft d_forward, d_inverse;
    samples d_filter;
    std::vector<peak> d_peaks; //!< The highest peak in each group of lags.
};

} // namespace gr::aerocpm
