// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/modulator.h"

namespace gr::aerocpm {

/*! A reduced bank of matched filters: the principal components of a CPM's waveforms (Moqvist and
 * Aulin 2003, "Orthogonalization by principal components applied to CPM").
 *
 * The waveforms of one symbol are so alike that two or three filters hold nearly all of their
 * energy. The filters are orthonormal, so white noise stays white.
 */
class filter_bank
{
public:
    //! \param filters  the most filters to use; 0 for the fewest that cost no sensitivity
    filter_bank(cpm_trellis sampled, int filters);

    //! The given trellis, with the filters' outputs as its points.
    const trellis& machine() const { return d_machine; }

    //! Filters the samples into observations for machine(). The result views `scratch`, or
    //! `weighted` itself at one sample a symbol.
    span<const float> project(span<const cfloat> weighted, std::vector<float>& scratch) const;

    //! The inverse of project(): writes the samples that points of machine() stand for. The samples
    //! before the first step's lag are the tilt's, which is one.
    void expand(span<const float> points, cfloat* out) const;

private:
    trellis d_machine;
    std::size_t d_samples;
    std::size_t d_lag = 0;
    std::vector<cfloat> d_filters; //!< The filters end to end, each of unit mean power.
    std::vector<float> d_matrix;   //!< The filters as a real matrix, for transform_vectors.
};

} // namespace gr::aerocpm
