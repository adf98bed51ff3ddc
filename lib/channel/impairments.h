// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/random.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! Checks decibels, and converts them to a power ratio. `off` is the one infinity allowed.
double ratio_of(const char* name, double db, double off);
double signal_power(const channel_spec& spec);

//! Periodic dips in the signal's level, as when rotor blades shadow the antenna.
class dips
{
public:
    explicit dips(const channel_spec& spec);

    //! `first` is the index of the first sample in the stream.
    void attenuate(span<cfloat> signal, std::int64_t first) const;

private:
    float d_gain;
    double d_rate, d_share; //!< Dips per sample, and the share of time in a dip.
    double d_phase;         //!< The phase of the dips at sample 0, in cycles.
};

//! A receiver's impairments, in order: phase noise, noise, IQ imbalance, DC and quantisation.
class front_end
{
public:
    //! The ADC's full scale leaves room for `interference_power`.
    front_end(const channel_spec& spec, double interference_power);

    //! Impairs the signal in place. Takes and returns the oscillator's phase, in turns.
    double impair(span<cfloat> signal, double phase, splitmix64& random) const;

private:
    double d_noise_power;
    double d_phase_step; //!< The rms step of the phase noise, in turns per sample.
    float d_q_from_q, d_q_from_i;
    cfloat d_dc;
    float d_step = 0, d_top_level = 0;
};

} // namespace gr::aerocpm
