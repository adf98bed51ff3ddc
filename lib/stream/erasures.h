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
    std::shared_ptr<const std::vector<cfloat>> samples; //!< as they were
};

//! The gain that the conditioner has given to each part of the band, between two samples.
struct excised_span {
    std::int64_t start, end;
    //! For equal cells of frequency from 0 to the sample rate. Their number is a power of two.
    std::shared_ptr<const std::vector<float>> gains;
    std::uint64_t touched; //!< a bit for each 64th of them, set if any of its gains is below one

    static excised_span of(std::int64_t start, std::int64_t end, span<const float> gains);
};

//! What the conditioner has removed from one antenna's samples, in order of time.
struct erasures {
    std::vector<blanked_span> blanked;
    std::vector<excised_span> excised;
    bool mirrored = false; //!< the samples were conjugated afterwards

    bool touch(std::int64_t start, std::int64_t end) const;
    //! Those that touch these samples.
    erasures between(std::int64_t start, std::int64_t end) const;

    //! Adds later ones, with their positions moved by `shift`.
    void append(const erasures& later, std::int64_t shift);

    void forget_before(std::int64_t position);

    //! The share of these samples that is blanked.
    float blanked_share(std::int64_t start, std::int64_t end) const;

    //! Puts the blanked samples back into a copy of those from `start` on.
    void restore(std::int64_t start, span<cfloat> window) const;

    /*! The mean gain over these samples, in the bins of a DFT. Returns false if all would be one.
     *
     * \param centre   the frequency of bin 0, and
     * \param spacing  that between bins, both in turns a sample
     * \param gains    in FFT order
     */
    bool bin_gains(std::int64_t start,
                   std::int64_t end,
                   double centre,
                   double spacing,
                   span<float> gains) const;
};

} // namespace gr::aerocpm
