// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/filter_bank.h"
#include "cpm/modulator.h"
#include "trellis/closing.h"

#include <optional>

namespace gr::aerocpm {

//! How a codeword of CPM ends.
struct cpm_ending {
    int tail_symbols = 0; //!< of label 0
    //! Then return to the starting state and phase, so that the next codeword joins on.
    bool closed = false;
};

//! A fixed number of bits as CPM samples that start in state 0.
class cpm_codeword
{
public:
    cpm_codeword(const cpm_spec& spec, std::size_t bits, cpm_ending ending, int filters = 0);

    std::size_t steps() const { return d_labels.size(); }
    std::size_t samples() const { return d_tilt.size(); }
    const std::vector<cfloat>& tilt() const { return d_tilt; }
    const filter_bank& filters() const { return d_filters; }
    const trellis& machine() const { return d_filters.machine(); }

    //! From one bit a byte.
    void modulate(const std::uint8_t* bits, cfloat* out);

    /*! Prepares part of a received codeword for the filters: 2 r conj(tilt) / N0.
     * \param offset  of `received` within the codeword, and so within `weighted`
     */
    void weigh(span<const cfloat> received,
               float noise_variance,
               std::size_t offset,
               span<cfloat> weighted) const;

private:
    cpm_modulator d_modulator;
    filter_bank d_filters;
    std::optional<path_closer> d_closer;
    std::size_t d_bits, d_open_steps;
    std::vector<std::uint8_t> d_labels;
    std::vector<cfloat> d_tilt;
    float d_least_noise;
};

} // namespace gr::aerocpm
