// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/fft.h"
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! One antenna's samples while the conditioner's stages work on them in place.
 *
 * The stages decide for groups of samples, so positions are multiples of `group`. Zeros precede
 * the stream.
 */
class sample_buffer
{
public:
    static constexpr std::int64_t group = 16;

    //! `lead_in` is how far before the stream, or before what has been released, a stage reads.
    explicit sample_buffer(std::size_t lead_in);

    //! What is not a sane number becomes zero, and a null pointer stands for zeros.
    void append(const cfloat* input, std::size_t count);

    //! The end of the whole groups, and that of the samples.
    std::int64_t end() const { return d_received / group * group; }
    std::int64_t received() const { return d_received; }

    cfloat* at(std::int64_t position) { return d_samples.data() + (position - d_first); }

    //! The energy of each group from there on. A stage that changes samples must update them.
    const float* energies(std::int64_t position) const
    {
        return d_energies.data() + (position - d_first) / group;
    }
    void update_energies(std::int64_t start, std::int64_t end);

    void release_before(std::int64_t position) { d_needed = position / group * group - d_lead_in; }

private:
    std::int64_t d_lead_in, d_first, d_needed, d_received = 0;
    samples d_samples;
    std::vector<float> d_energies;
};

} // namespace gr::aerocpm
