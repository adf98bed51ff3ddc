// SPDX-License-Identifier: GPL-3.0-or-later
#include "sim/emulator.h"

#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"

#include <algorithm>

namespace gr::aerocpm {

channel_emulator::channel_emulator(const channel_spec& spec)
    : d_seed(spec.seed),
      d_amplifier(spec),
      d_fading(spec),
      d_dips(spec),
      d_interference(spec),
      d_front_end(spec, d_interference.power()),
      d_chunk(fading_filter::chunk)
{
}

void channel_emulator::push(span<const cfloat> input, std::vector<cfloat>& out)
{
    d_clean.resize(input.size());
    sanitise(input, d_clean.data());
    d_amplifier.push(d_clean, d_input);
    const auto usable =
        d_input_start + static_cast<std::int64_t>(d_input.size()) - fading_filter::half_length - 1;
    emit_until(static_cast<std::int64_t>(static_cast<double>(usable) / d_fading.input_time(1)),
               out);
}

void channel_emulator::finish(std::vector<cfloat>& out)
{
    d_amplifier.finish(d_input);
    const auto received =
        static_cast<double>(d_input_start + static_cast<std::int64_t>(d_input.size()));
    if (received > 0)
        emit_until(
            std::llround(std::ceil((received + d_fading.longest_delay()) / d_fading.input_time(1))),
            out);
}

// A chunk is always computed whole, with zeros for input still to come, and is computed again once
// that input arrives. The chunk's index seeds its noise, so both computations agree.
void channel_emulator::emit_until(std::int64_t stop, std::vector<cfloat>& out)
{
    constexpr std::int64_t chunk = fading_filter::chunk;
    const std::int64_t input_end = d_input_start + static_cast<std::int64_t>(d_input.size());
    while (d_emitted < stop) {
        const std::int64_t first = d_emitted / chunk * chunk;
        const auto [from, to] = d_fading.inputs_of(first);
        if (from >= d_input_start && to <= input_end) {
            d_fading.filter(first, &d_input[from - d_input_start], d_chunk.data());
        } else {
            d_padded.assign(to - from, 0);
            for (std::int64_t i = std::max(from, d_input_start); i < std::min(to, input_end); ++i)
                d_padded[i - from] = d_input[i - d_input_start];
            d_fading.filter(first, d_padded.data(), d_chunk.data());
        }
        d_dips.attenuate(d_chunk, first);
        if (!d_interference.empty()) {
            d_others.resize(chunk);
            if (d_emitted == first)
                d_interference.generate(d_others);
            blend(d_chunk, 1, d_others.data(), 1, d_chunk.data());
        }
        splitmix64 random(d_seed, first / chunk + 1);
        const double phase = d_front_end.impair(d_chunk, d_phase, random);

        const std::int64_t end = std::min(first + chunk, stop);
        out.insert(
            out.end(), d_chunk.begin() + (d_emitted - first), d_chunk.begin() + (end - first));
        d_emitted = end;
        d_phase = end == first + chunk ? phase : d_phase;
    }
    const std::int64_t needed =
        std::clamp(d_fading.inputs_of(d_emitted / chunk * chunk).first, d_input_start, input_end);
    d_input.erase(d_input.begin(), d_input.begin() + (needed - d_input_start));
    d_input_start = needed;
}

} // namespace gr::aerocpm
