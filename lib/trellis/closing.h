// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <cstdint>

namespace gr::aerocpm {

//! Finds the inputs that bring a path back to state 0 at the end of a cycle of sections.
class path_closer
{
public:
    explicit path_closer(const trellis& machine);

    //! This many steps are enough from any state.
    std::size_t least_steps() const { return d_can_close.size() - 1; }

    //! Fills the inputs from `given` on with the first sequence, in numerical order, that closes.
    void close(span<std::uint8_t> inputs, std::size_t given) const;

private:
    int next(std::size_t section, int state, int input) const;

    trellis d_machine;
    std::vector<std::vector<bool>> d_can_close; //!< by steps left, then state
};

} // namespace gr::aerocpm
