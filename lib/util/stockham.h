// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <volk/volk_alloc.hh>

#include <optional>
#include <vector>

namespace gr::aerocpm {

/*! Stockham's self-sorting FFT in the vector lanes, for the sizes that receivers spend their time
 * on.
 *
 * Distributions build FFTW without FMA or AVX-512, and only its estimated plans round repeatably.
 */
struct stockham_plan {
    struct pass {
        std::size_t radix, length; //!< it splits transforms of that length
        volk::vector<cfloat> twiddles;
    };

    //! For a multiple of 64 with no prime factor above 5, on a CPU with vectors.
    static std::optional<stockham_plan> make(std::size_t size, bool inverse);
    //! It overwrites `in`. Several threads may share a plan.
    void execute(cfloat* in, cfloat* out) const;

    std::size_t size;
    bool inverse;
    std::vector<pass> passes;
};

} // namespace gr::aerocpm
