// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/random.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

//! A power relative to the signal's. `off` is the one infinity that is allowed.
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
    double d_rate, d_share; //!< the first in cycles a sample
    double d_phase;         //!< in cycles, at sample 0
};

//! A receiver's faults, in order: phase noise, noise, IQ imbalance, DC and quantisation.
class front_end
{
public:
    //! The converter's range allows for the interference.
    front_end(const channel_spec& spec, double interference_power);

    //! Takes the oscillator's phase in turns, and returns it as it is after the signal.
    double impair(span<cfloat> signal, double phase, splitmix64& random) const;

private:
    double d_noise_power;
    double d_phase_step; //!< rms turns a sample
    float d_q_from_q, d_q_from_i;
    cfloat d_dc;
    float d_step = 0, d_top_level = 0;
};

} // namespace gr::aerocpm
