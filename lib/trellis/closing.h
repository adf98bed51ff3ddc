// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "trellis/trellis.h"
#include "util/check.h"
#include "util/span.h"

#include <algorithm>
#include <cstdint>

namespace gr::aerocpm {

//! Finds the inputs that terminate a path in state 0, at the end of a cycle of sections.
class path_closer
{
public:
    explicit path_closer(const trellis& machine) : d_machine(machine)
    {
        const std::size_t cycle = machine.sections.size();
        d_can_close.emplace_back(machine.states)[0] = true;
        while (std::count(d_can_close.back().begin(), d_can_close.back().end(), false) > 0) {
            if (least_steps() > cycle * machine.states)
                refuse("the trellis cannot return to state 0 from all of its states");
            std::vector<bool> earlier(machine.states);
            for (int e = 0; e < machine.edges(); ++e)
                if (d_can_close
                        .back()[machine.sections[cycle - 1 - least_steps() % cycle].edges[e].to])
                    earlier[e >> machine.input_bits] = true;
            d_can_close.push_back(std::move(earlier));
        }
    }

    //! The number of steps that is enough to reach state 0 from any state.
    std::size_t least_steps() const { return d_can_close.size() - 1; }

    //! Fills the inputs from index `given` on with the numerically first sequence that ends in
    //! state 0.
    void close(span<std::uint8_t> inputs, std::size_t given) const
    {
        int state = 0;
        std::size_t section = 0;
        for (std::size_t t = 0; t < inputs.size(); ++t) {
            const trellis::edge* const leaving =
                &d_machine.sections[section].edges[state << d_machine.input_bits];
            if (t >= given) {
                const auto& allowed = d_can_close[std::min(inputs.size() - 1 - t, least_steps())];
                inputs[t] = 0;
                while (!allowed[leaving[inputs[t]].to])
                    ++inputs[t];
            }
            state = leaving[inputs[t]].to;
            section = section + 1 == d_machine.sections.size() ? 0 : section + 1;
        }
    }

private:
    trellis d_machine;
    std::vector<std::vector<bool>> d_can_close; //!< Indexed by steps left, then by state.
};

} // namespace gr::aerocpm
