// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_ops.h"
#include "stream/sample_history.h"
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! One antenna's staged samples in a history, which the conditioner's stages change in place.
 *
 * Positions count from the start of the stream. The stages decide for groups of samples, so they
 * are multiples of `group`.
 */
class sample_buffer
{
public:
    static constexpr std::int64_t group = energy_group;

    //! `reach` is how far before the committed samples' end a stage reads.
    sample_buffer(std::size_t antenna, std::size_t reach);

    //! Takes in what the history has staged. The stream starts at its sample `origin`. The
    //! new groups' energies may be given.
    void extend(sample_history& history, std::int64_t origin, span<const float> energies = {});

    //! The end of the whole groups.
    std::int64_t end() const { return d_end; }

    //! For samples that have not been committed.
    cfloat* at(std::int64_t position)
    {
        return d_history->in_place(d_antenna, d_origin + position);
    }

    //! Any samples within reach. The first ones' mean precedes
    //! the stream, so that a DC offset does not seem to be keyed on.
    const cfloat* read(std::int64_t position, std::size_t count);

    //! The energy of each group from there on. A stage that changes samples must update them.
    float* energies(std::int64_t position)
    {
        return d_energies.data() + (position - d_first) / group;
    }
    void update_energies(std::int64_t start, std::int64_t end);

private:
    std::size_t d_antenna;
    std::int64_t d_reach;
    sample_history* d_history = nullptr;
    std::int64_t d_origin = 0, d_end = 0;
    std::int64_t d_first; //!< of the energies
    std::vector<float> d_energies;
    std::vector<cfloat> d_copy;
};

} // namespace gr::aerocpm
