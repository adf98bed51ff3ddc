// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/fft.h"
#include <vector>

namespace gr::aerocpm {

/*! The same as `fft`, for a power of two that may be large.
 *
 * FFTW's estimated plans take three or four times as long for each sample once the data outgrow the
 * first cache. So this decimates in frequency down to a size that fits.
 */
class long_fft
{
public:
    long_fft(std::size_t size, fft::direction way);

    std::size_t size() const { return d_size; }
    span<cfloat> in() { return d_in.empty() ? d_part.in() : span<cfloat>(d_in); }
    span<cfloat> out() { return d_in.empty() ? d_part.out() : span<cfloat>(d_in); }

    //! The output may take the input's place.
    span<cfloat> execute();

private:
    std::size_t d_size;
    fft d_part;
    samples d_in, d_parts;             //!< both empty if there is only one part
    samples d_twiddles;                //!< of each pass in turn
    std::vector<std::size_t> d_starts; //!< of the part that has the bins with each remainder
};

} // namespace gr::aerocpm
