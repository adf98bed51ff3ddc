// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <vector>

namespace gr::aerocpm {

/*! A vectorised decimation-in-frequency FFT. Use it through class fft.
 *
 * It beats FFTW because distributions build FFTW without FMA or AVX-512, and because only FFTW's
 * estimated plans round repeatably. docs/performance.md has the gain for whole receivers.
 *
 * The first pass splits the transform into eight, which then lie side by side in rows of one cache
 * line: eight real parts, then eight imaginary parts. The middle passes work on the rows in place
 * and depth first, and the last pass undoes the digit reversal.
 */
struct vector_fft {
    static constexpr std::size_t row = 8;

    struct pass {
        std::size_t radix, stride; //!< The pass leaves `radix` transforms of `stride` rows each.
        std::vector<cfloat> twiddles;
    };
    struct arguments {
        const cfloat* in;
        const mixer* mixing; //!< Null for no frequency shift.
        float* work;
        cfloat* out;
        std::size_t leading, trailing;
    };

    //! Returns which of a vector's input samples the first pass puts in `lane`.
    static constexpr std::size_t item_in_lane(std::size_t lane, std::size_t width)
    {
        return lane / 2 + lane % 2 * width / 2;
    }

    //! Returns a plan if the CPU has vectors and the size is a multiple of 64, at least 256, with
    //! no prime factor above 5. Returns null otherwise.
    static std::shared_ptr<const vector_fft> make(std::size_t size, bool inverse);

    /*! Writes the first `leading` bins and then the last `trailing` bins, both multiples of `row`.
     *
     * The input is preserved unless it is also `out`. Several threads may share a plan.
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
    //! For each butterfly of the last pass, in output order, the row at which its inputs start.
    std::vector<std::size_t> sorted_rows;
};

} // namespace gr::aerocpm
