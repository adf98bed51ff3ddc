// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/filter_bank.h"
#include "cpm/modulator.h"
#include "trellis/closing.h"

#include <optional>

namespace gr::aerocpm {

//! How a CPM codeword is terminated, and how its samples are laid out.
struct cpm_layout {
    int tail_symbols = 0; //!< The number of symbols of label 0 after the data.
    //! If true, more symbols return to the starting state and phase, for the next codeword.
    bool closed = false;
    /*! If not zero, the samples fill blocks of this many subcarriers. They run along the first
     * subcarrier, from block to block, and then on along the next.
     */
    std::size_t subcarriers = 0;
};

//! How far a CPM's detector is simplified. Zero asks for the least that loses nothing.
struct cpm_detection {
    int filters; //!< The complex matched filters for each symbol.
    int length;  //!< The symbols of the pulse that the trellis keeps.
};

//! Modulates a fixed number of bits as CPM from state 0, and prepares such samples for the SISO.
class cpm_codeword
{
public:
    cpm_codeword(const cpm_spec& spec,
                 std::size_t bits,
                 cpm_layout layout,
                 cpm_detection detection);

    std::size_t steps() const { return d_labels.size(); }
    std::size_t samples() const { return d_tilt.size(); }
    const std::vector<cfloat>& tilt() const { return d_tilt; }
    const filter_bank& filters() const { return d_filters; }
    const trellis& machine() const { return d_filters.machine(); }

    //! Modulates a codeword, given with one bit to a byte.
    void modulate(const std::uint8_t* bits, cfloat* out);

    /*! Prepares part of a received codeword r for the matched filters: 2 r conj(tilt) / N0.
     *
     * \param noise   N0: one value, or one for each sample if the CPM runs along subcarriers
     * \param offset  the index of received[0] within the codeword, and so within `weighted`
     */
    void weigh(span<const cfloat> received,
               span<const float> noise,
               std::size_t offset,
               span<cfloat> weighted) const;

    //! Returns the trellis's observations of a whole weighted codeword, as a view of one of the
    //! three arguments.
    span<const float> observe(span<const cfloat> weighted,
                              std::vector<cfloat>& reordered,
                              std::vector<float>& filtered) const;

private:
    void lay_out(cfloat* out) const;

    cpm_modulator d_modulator;
    filter_bank d_filters;
    std::optional<path_closer> d_closer;
    std::size_t d_bits, d_open_steps;
    std::vector<std::uint8_t> d_labels;
    std::vector<cfloat> d_tilt;
    float d_least_noise;
    //! For CPM along subcarriers, the output index of each sample of the path.
    std::vector<std::uint32_t> d_places;
    std::vector<cfloat> d_path;
};

} // namespace gr::aerocpm
