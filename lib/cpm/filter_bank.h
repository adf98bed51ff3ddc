// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

namespace gr::aerocpm {

/*! A reduced bank of matched filters: the principal components of a CPM's waveforms.
 *
 * The waveforms of one symbol are so alike that two or three filters hold nearly all of their
 * energy. The filters are orthonormal, so white noise stays white.
 */
class filter_bank
{
public:
    /*! \param sampled  a trellis whose points are complex samples
     *  \param filters  at most this many; 0 for as few as lose nothing that matters
     */
    filter_bank(trellis sampled, int filters);

    //! The same trellis, with the filters' outputs as its points.
    const trellis& machine() const { return d_machine; }

    //! That trellis's observations: `scratch`, or with one sample a symbol the samples.
    span<const float> project(span<const cfloat> weighted, std::vector<float>& scratch) const;

    //! The samples that its points stand for.
    void expand(span<const float> points, cfloat* out) const;

private:
    trellis d_machine;
    std::size_t d_samples;
    std::vector<cfloat> d_filters; //!< one after another, each of unit mean power
    std::vector<float> d_matrix;   //!< the same, for transform_vectors
};

} // namespace gr::aerocpm
