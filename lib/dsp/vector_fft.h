// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <volk/volk_alloc.hh>

#include <optional>
#include <vector>

namespace gr::aerocpm {

//! What to do to a transform's input first: x[n] becomes (x[n] - dc) start exp(j 2 pi n step).
struct mixer {
    cfloat dc, start;
    double step;               //!< in turns
    bool in_fft_order = false; //!< n counts from -size / 2 in the second half, and dc is zero
};

/*! A decimation-in-frequency FFT in the vector lanes, for the sizes that receivers use most.
 *
 * Distributions build FFTW without FMA or AVX-512, and only its estimated plans round repeatably.
 * The first pass splits the transform into eight, which then lie side by side in rows of one cache
 * line: the real parts, then the imaginary ones. The others work on those rows in place and depth
 * first, and the last one sorts them.
 */
struct vector_fft {
    static constexpr std::size_t row = 8;

    struct pass {
        std::size_t radix, stride; //!< it makes `radix` transforms of `stride` rows
        std::vector<cfloat> twiddles;
    };
    struct arguments {
        const cfloat* in;
        const mixer* mixing; //!< may be null
        float* work;
        cfloat* out;
        std::size_t leading, trailing;
    };

    //! Which of a vector's input samples the first pass has in that lane.
    static constexpr std::size_t item_in_lane(std::size_t lane, std::size_t width)
    {
        return lane / 2 + lane % 2 * width / 2;
    }

    //! For a multiple of 64 from 256 on with no prime factor above 5, on a CPU with vectors.
    static std::optional<vector_fft> make(std::size_t size, bool inverse);

    /*! It leaves `in` as it is, unless that is `out`. Several threads may share a plan.
     *
     * It writes only so many of the first outputs, and then of the last. Both are whole rows.
     */
    void execute(const cfloat* in,
                 const mixer* mixing,
                 cfloat* out,
                 std::size_t leading,
                 std::size_t trailing) const;

    std::size_t size;
    bool inverse;
    volk::vector<float> first_twiddles;
    std::vector<pass> passes;
    //! For each row of the output's first part, where the last pass finds its inputs.
    std::vector<std::size_t> sorted_rows;
};

} // namespace gr::aerocpm
