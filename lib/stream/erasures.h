// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::aerocpm {

//! Samples that the conditioner has set to zero.
struct blanked_span {
    std::int64_t start, end;
    std::shared_ptr<const std::vector<cfloat>> samples; //!< The samples before blanking.
};

//! The gains that the conditioner has applied across the band, from sample `start` to `end`.
struct excised_span {
    std::int64_t start, end;
    //! Gains of equal cells from 0 Hz to the sample rate. The number of cells is a power of two.
    std::shared_ptr<const std::vector<float>> gains;
    std::uint64_t touched; //!< One bit for each 64th of the band, set if a gain there is below 1.

    static excised_span of(std::int64_t start, std::int64_t end, span<const float> gains);
};

//! What the conditioner has removed from one antenna's samples, in order of time.
struct erasures {
    std::vector<blanked_span> blanked;
    std::vector<excised_span> excised;
    bool mirrored = false; //!< True if the samples were conjugated after conditioning.

    bool touch(std::int64_t start, std::int64_t end) const;
    //! Returns the erasures that overlap the samples from `start` to `end`.
    erasures between(std::int64_t start, std::int64_t end) const;

    //! Adds later erasures, with their positions moved by `shift` samples.
    void append(const erasures& later, std::int64_t shift);

    void forget_before(std::int64_t position);

    //! Returns the share of the samples from `start` to `end` that is blanked.
    float blanked_share(std::int64_t start, std::int64_t end) const;

    //! Puts the blanked samples back into `window`, a copy of the samples from `start` on.
    void restore(std::int64_t start, span<cfloat> window) const;

    /*! Writes each DFT bin's mean gain from `start` to `end`. Returns false if nothing was excised.
     *
     * \param centre   the frequency of bin 0, in cycles per sample
     * \param spacing  the bin spacing, in cycles per sample
     * \param gains    in FFT order
     */
    bool bin_gains(std::int64_t start,
                   std::int64_t end,
                   double centre,
                   double spacing,
                   span<float> gains) const;
};

} // namespace gr::aerocpm
