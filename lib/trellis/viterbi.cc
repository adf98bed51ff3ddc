// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis/viterbi.h"

#include "util/check.h"

namespace gr::aerocpm {

viterbi::viterbi(trellis machine, std::size_t steps, int depth, const std::string& instruction_set)
    : lane_trellis(std::move(machine), steps, { false, instruction_set }),
      d_depth(in_range("depth", depth, 1, 64)),
      d_words(ceil_div(depth, 16 / d_machine.input_bits)),
      d_paths(2 * (1 + d_words) * d_machine.states, lanes()),
      d_inputs(steps, lanes())
{
    restart(boundary::from_zero);
}

void viterbi::restart(boundary start)
{
    for (int s = 0; s < d_machine.states; ++s)
        std::fill_n(&d_paths.at(s * (1 + d_words), 0),
                    lanes(),
                    metric_centre - (start == boundary::open || s == 0 ? 0 : start_penalty));
}

const lane_array& viterbi::run()
{
    d_kernel.search(prepare_call(), { d_depth, d_words, d_paths.data(), d_inputs.data() });
    return d_inputs;
}

} // namespace gr::aerocpm
