// SPDX-License-Identifier: GPL-3.0-or-later
#include "unframed/bit_transmitter.h"

#include "util/check.h"
#include "util/phase_ops.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {
namespace {

constexpr int table_steps = 256;

} // namespace

bit_transmitter::bit_transmitter(const unframed_spec& spec, float amplitude)
    : d_shape(spec),
      d_randomise(spec.randomise),
      d_invert(spec.invert),
      d_amplitude(in_range("amplitude", amplitude, 1e-6, 1e6)),
      d_window(2 * d_shape.reach + 1),
      d_radians(largest_piece())
{
    for (int step = 0; step <= table_steps; ++step)
        for (int place = -d_shape.reach; place <= d_shape.reach; ++place)
            d_table.push_back(static_cast<float>(
                d_shape.q(static_cast<double>(step) / table_steps - place - 0.5)));
}

void bit_transmitter::write(span<const std::uint8_t> bytes)
{
    if (bytes.empty())
        return;
    if (d_bursts.empty() || d_bursts.back().ended)
        d_bursts.emplace_back();
    d_bursts.back().bytes.insert(d_bursts.back().bytes.end(), bytes.begin(), bytes.end());
    d_queued += bytes.size();
}

void bit_transmitter::end_burst()
{
    if (!d_bursts.empty())
        d_bursts.back().ended = true;
}

void bit_transmitter::send_packet(span<const std::uint8_t> bytes)
{
    in_range("the packet's length in bytes", bytes.size(), 1, max_packet_bytes);
    end_burst();
    write(bytes);
    end_burst();
}

//! A byte is held back beyond what the pulses need, so that a burst's end has samples to mark.
bool bit_transmitter::ready() const
{
    return !d_bursts.empty() && (d_bursts[0].ended || d_bursts[0].bytes.size() > 1);
}

void bit_transmitter::add_symbol(int label)
{
    // Adding the reach has the parity of subtracting it.
    const std::size_t number = d_first + d_turns.size() + d_shape.reach;
    d_turns.push_back(static_cast<float>(d_shape.indices[number % d_shape.indices.size()] *
                                         d_shape.level(label)));
}

bool bit_transmitter::load(std::size_t count)
{
    burst& now = d_bursts[0];
    while (d_turns.size() < count) {
        const bool outside = d_first + d_turns.size() < static_cast<std::size_t>(d_shape.reach) ||
                             (now.ended && now.bytes.empty());
        if (outside) { // the smallest levels in turn
            add_symbol(d_shape.order / 2 - static_cast<int>((d_first + d_turns.size()) % 2));
            continue;
        }
        if (!now.ended && now.bytes.size() <= 1)
            return false;
        unsigned byte = now.bytes.front();
        now.bytes.pop_front();
        --d_queued;
        for (unsigned place = 8; d_randomise && place-- > 0;)
            byte = (byte & ~(1U << place)) | d_randomiser.randomise(byte >> place & 1U) << place;
        byte ^= d_invert ? 0xFFU : 0;
        for (int place = 8 - d_shape.bits; place >= 0; place -= d_shape.bits, ++d_symbols)
            add_symbol(static_cast<int>(byte >> place) & (d_shape.order - 1));
    }
    return true;
}

burst_piece bit_transmitter::generate(cfloat* out)
{
    const burst& now = d_bursts[0];
    burst_piece made;
    if (d_sample == 0 && now.ended) {
        const std::size_t symbols = d_symbols + now.bytes.size() * 8 / d_shape.bits;
        made.burst_samples = std::ceil(static_cast<double>(symbols) * d_shape.symbol_samples - 0.5);
    }
    std::size_t used = 0; // of d_turns, those that have gone into d_phase
    const auto over = [&] {
        return now.ended && now.bytes.empty() &&
               time_of(d_sample) >= static_cast<double>(d_symbols);
    };
    for (; made.samples < largest_piece() && !over(); ++made.samples, ++d_sample) {
        const double time = time_of(d_sample);
        const std::size_t place = static_cast<std::uint64_t>(time) - d_first;
        if (!load(place + d_window))
            break;
        for (; used < place; ++used) {
            d_phase += d_turns[used] / 2;
            d_phase -= std::trunc(d_phase);
        }
        const double step = (time - static_cast<double>(d_first + place)) * table_steps;
        const auto late = static_cast<float>(step - static_cast<int>(step));
        const float* const q = &d_table[static_cast<int>(step) * d_window];
        float turns = 0;
        for (std::size_t i = 0; i < d_window; ++i)
            turns += d_turns[place + i] * (q[i] + late * (q[i + d_window] - q[i]));
        d_radians[made.samples] = static_cast<float>(2 * pi * (d_phase + turns));
    }
    unit_phasors({ d_radians.data(), made.samples }, out);
    scale({ out, made.samples }, d_amplitude, out);

    made.ends_burst = over();
    d_turns.erase(d_turns.begin(), d_turns.begin() + static_cast<std::ptrdiff_t>(used));
    d_first += used;
    if (made.ends_burst) {
        d_bursts.pop_front();
        d_turns.clear();
        d_randomiser = {};
        d_first = d_symbols = d_sample = 0;
        d_phase = 0;
    }
    return made;
}

} // namespace gr::aerocpm
