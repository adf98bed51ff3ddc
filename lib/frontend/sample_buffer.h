// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/sample_ops.h"
#include "stream/sample_history.h"
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! One antenna's staged samples in a history, which the conditioner's stages change in place.
 *
 * Positions count from the start of the stream. The stages decide for groups of samples, so their
 * positions are multiples of `group`.
 */
class sample_buffer
{
public:
    static constexpr std::int64_t group = energy_group;

    //! `reach` is the number of committed samples that a stage may still read.
    sample_buffer(std::size_t antenna, std::size_t reach);

    //! Takes in the history's staged samples. The stream starts at the history's index `origin`.
    //! `energies` may hold the new groups' energies, if the source has measured them.
    void extend(sample_history& history, std::int64_t origin, span<const float> energies = {});

    //! Returns the position where the last whole group ends.
    std::int64_t end() const { return d_end; }

    //! Gives write access to a sample that has not been committed.
    cfloat* at(std::int64_t position)
    {
        return d_history->in_place(d_antenna, d_origin + position);
    }

    //! Returns any samples within reach. Positions before the stream hold the mean of its first
    //! samples, so that a DC offset does not look like a step.
    const cfloat* read(std::int64_t position, std::size_t count);

    //! Returns the groups' energies from `position` on. A stage that changes samples updates them.
    float* energies(std::int64_t position)
    {
        return d_energies.data() + (position - d_first) / group;
    }
    void update_energies(std::int64_t start, std::int64_t end);

    erasures removed; //!< What the stages have removed in the latest run.

private:
    std::size_t d_antenna;
    std::int64_t d_reach;
    sample_history* d_history = nullptr;
    std::int64_t d_origin = 0, d_end = 0;
    std::int64_t d_first; //!< Position of the first group in d_energies.
    std::vector<float> d_energies;
    std::vector<cfloat> d_copy;
};

} // namespace gr::aerocpm
