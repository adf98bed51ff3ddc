// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/span.h"

#include <cstdint>

namespace gr::aerocpm {

//! Finds the inputs that terminate a path in state 0, at the end of a cycle of sections.
class path_closer
{
public:
    explicit path_closer(const trellis& machine);

    //! The number of steps that is enough to reach state 0 from any state.
    std::size_t least_steps() const { return d_can_close.size() - 1; }

    //! Fills the inputs from index `given` on with the numerically first sequence that ends in
    //! state 0.
    void close(span<std::uint8_t> inputs, std::size_t given) const;

private:
    trellis d_machine;
    std::vector<std::vector<bool>> d_can_close; //!< Indexed by steps left, then by state.
};

} // namespace gr::aerocpm
