// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/fft.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Where the bins of a user's DFT lie among the subcarriers. Both are in FFT order.
 *
 * The users' band is centred on DC, and each user's zero frequency lies in the middle of
 * its share. That keeps the envelope low; starting at bin 0 would double the PAPR.
 */
class subcarrier_map
{
public:
    explicit subcarrier_map(const subcarrier_spec& spec);

    std::size_t symbols() const { return d_symbols; }
    std::size_t fft_size() const { return d_fft_size; }

    //! Writes all the subcarriers, with zeros in those that are not the user's.
    void scatter(const cfloat* bins, cfloat* subcarriers) const;
    void gather(const cfloat* subcarriers, cfloat* bins) const;

private:
    struct run {
        std::size_t bin, subcarrier, length;
    };
    std::size_t d_symbols, d_fft_size;
    std::vector<run> d_runs;
};

//! Maps symbols to subcarriers and back, through a unitary DFT if `spread` is true.
class dft_spreader
{
public:
    explicit dft_spreader(const subcarrier_spec& spec, bool spread = true);

    const subcarrier_map& map() const { return d_map; }
    void spread(const cfloat* symbols, float gain, cfloat* subcarriers);
    void despread(const cfloat* subcarriers, cfloat* symbols);

private:
    subcarrier_map d_map;
    fft d_forward, d_inverse;
    bool d_spread;
    float d_unitary;
};

} // namespace gr::aerocpm
