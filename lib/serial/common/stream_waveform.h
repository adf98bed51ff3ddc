// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/wanted_signal.h"
#include "serial/common/stream_synchronizer.h"
#include "util/executor.h"

#include <map>

namespace gr::aerocpm {

//! Turns line-coded bytes into the bytes that the modulator sends. This base class copies them.
class stream_framer
{
public:
    virtual ~stream_framer() = default;

    //! Appends to `out` all that can be sent so far, and keeps the rest of `data`.
    virtual void encode(span<const std::uint8_t> data, std::vector<std::uint8_t>& out)
    {
        out.insert(out.end(), data.begin(), data.end());
    }
    //! Appends the rest of the burst, and prepares for the next burst.
    virtual void end_burst(std::vector<std::uint8_t>& /*out*/) {}
};

//! The simulator's transmitter and white noise, with no timing or frequency offset.
class ideal_channel
{
public:
    struct burst {
        std::vector<std::uint8_t> bits; //!< The data, one bit to a byte.
        sample_history samples;
    };

    virtual ~ideal_channel() = default;
    //! Must be called before send().
    virtual void set_transmitter(const unframed_spec& spec) = 0;
    //! Sends a burst of `bits` random data bits, at an Es/N0 that is given as a ratio.
    virtual burst send(std::size_t bits, double esn0) = 0;
};

//! What a synchroniser is made from. The history and the workers must outlive the synchroniser.
struct synchronizer_setup {
    const unframed_spec& spec;
    const wanted_signal& wanted;
    sample_history& history;
    executor& workers;
};

struct frame_errors {
    std::uint64_t bit_errors = 0;
    bool decoder_failed = false;
    int iterations = 1;
};

/*! How a continuous stream carries its data: as bare bits, or in the blocks of a code.
 *
 * An unframed_spec's `code.kind` names one in serial/registry.cc. Implementations have no state.
 */
class stream_waveform
{
public:
    using key_defaults = std::map<std::string, std::string>;

    virtual ~stream_waveform() = default;

    //! The profile keys of the code and the decoder that it takes, and the other keys whose
    //! defaults it changes. Each default is spelt as in a profile file.
    virtual key_defaults profile_keys() const { return {}; }

    //! Also refuses a spec that it cannot send or receive.
    virtual stream_layout layout(const unframed_spec& spec) const = 0;

    virtual std::unique_ptr<stream_framer> make_framer(const unframed_spec& spec) const = 0;
    virtual std::unique_ptr<stream_synchronizer>
    make_synchronizer(const synchronizer_setup& setup) const = 0;

    //! Receives `frames` frames of stream_layout::counted_bits() each, with known timing and
    //! frequency. `ebn0` is a ratio, and leaves out any marker.
    virtual std::vector<frame_errors> receive_ideal(unframed_spec spec,
                                                    double ebn0,
                                                    std::size_t frames,
                                                    ideal_channel& channel) const = 0;
};

//! Refuses a `code.kind` that is not registered.
const stream_waveform& stream_waveform_of(const unframed_spec& spec);

//! The profile keys of every registered waveform, by its name.
std::map<std::string, stream_waveform::key_defaults> stream_waveform_keys();

} // namespace gr::aerocpm
