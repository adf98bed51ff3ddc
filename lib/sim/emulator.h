// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channel/amplifier.h"
#include "channel/fading_filter.h"
#include "channel/impairments.h"
#include "sim/interference.h"

namespace gr::aerocpm {

//! Returns the spec with defaults for an unset sample rate (12.5e6) and signal power (one).
inline channel_spec with_usual_input(channel_spec spec)
{
    spec.sample_rate = spec.sample_rate == 0 ? link_spec().sample_rate : spec.sample_rate;
    spec.signal_power = spec.signal_power == 0 ? 1 : spec.signal_power;
    return spec;
}

/*! Applies amplifier, moving multipath, dips, interference and front end to a stream.
 *
 * The emulator adds no delay of its own, and holds back only the few samples of its filters'
 * look-ahead. The output is the same to the bit however the input is cut.
 */
class channel_emulator
{
public:
    //! The spec's sample_rate and signal_power must be set.
    explicit channel_emulator(const channel_spec& spec);

    void push(span<const cfloat> input, std::vector<cfloat>& out);

    //! Appends the remaining output, up to the end of the last echo.
    void finish(std::vector<cfloat>& out);

    //! Changes the noise and the front end's other impairments from the next sample on.
    void set_front_end(const channel_spec& spec)
    {
        d_front_end = front_end(spec, d_interference.power());
    }

private:
    void emit_until(std::int64_t stop, std::vector<cfloat>& out);

    std::uint64_t d_seed;
    amplifier d_amplifier;
    fading_filter d_fading;
    dips d_dips;
    interference d_interference;
    front_end d_front_end;

    std::vector<cfloat> d_input;
    std::int64_t d_input_start = 0; //!< The stream index of d_input[0].
    std::int64_t d_emitted = 0;
    double d_phase = 0; //!< The oscillator's phase in turns, at the current chunk's start.
    std::vector<cfloat> d_clean, d_padded, d_chunk;
    std::vector<cfloat> d_others; //!< The current chunk's interference, generated only once.
};

} // namespace gr::aerocpm
