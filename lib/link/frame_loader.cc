// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_loader.h"

namespace gr::aerocpm {
namespace {

//! Calls visit(slot, offset, count) for the part's share of each block that it lies in.
template <typename F>
void for_each_block(const frame_part& part, const F& visit)
{
    const slot& home = *part.home;
    const std::size_t end = part.offset + part.count;
    for (std::size_t offset = part.offset, count = 0; offset < end; offset += count) {
        count = std::min(home.block_symbols - offset % home.block_symbols, end - offset);
        visit(home, offset, count);
    }
}

//! The pieces of an interleaved codeword have long left the cache. Together they come back faster.
void prefetch(const received_frame& frame)
{
    constexpr std::size_t line = 64 / sizeof(cfloat);
    for (const frame_part& part : frame.parts)
        for (std::size_t i = 0; !part.missing() && i < part.count; i += line)
            __builtin_prefetch(&part.home->symbols[part.offset + i], 0, 2);
}

} // namespace

void frame_loader::load(const received_frame& frame, codeword_decoder& decoder)
{
    if (frame.interleaved()) {
        deinterleave(frame);
        decoder.take(d_symbols, d_noise);
        return;
    }
    std::size_t filled = 0;
    for (const frame_part& part : frame.parts)
        for_each_block(part, [&](const slot& home, std::size_t offset, std::size_t count) {
            decoder.take({ &home.symbols[offset], count }, home.noise_of(offset, count), filled);
            filled += count;
        });
}

void frame_loader::deinterleave(const received_frame& frame)
{
    prefetch(frame);
    d_symbols.resize(frame.order->size());
    d_noise.resize(frame.order->size());
    const std::uint32_t* place = frame.order->data();
    const auto scatter = [&](std::size_t count, const cfloat* symbols, span<const float> noise) {
        const std::size_t noise_step = noise.size() > 1 ? 1 : 0;
        for (std::size_t i = 0; i < count; ++i, ++place) {
            d_symbols[*place] = symbols != nullptr ? symbols[i] : cfloat();
            d_noise[*place] = noise[i * noise_step];
        }
    };
    for (const frame_part& part : frame.parts) {
        if (part.missing())
            scatter(part.count, nullptr, { &erased_noise, 1 });
        else
            for_each_block(part, [&](const slot& home, std::size_t offset, std::size_t count) {
                scatter(count, &home.symbols[offset], home.noise_of(offset, count));
            });
    }
}

std::vector<codeword_part> parts_of(const received_frame& frame, slot_equalizer& equalizer)
{
    std::vector<codeword_part> parts;
    const auto add = [&](const slot& home, std::size_t offset, std::size_t count) {
        const auto again = [&equalizer, &home, offset](span<cfloat> symbols, float variance) {
            return equalizer.equalize_again(home, offset, symbols, variance);
        };
        parts.push_back(
            { { &home.symbols[offset], count }, home.noise[offset / home.block_symbols], again });
    };
    for (const frame_part& part : frame.parts)
        for_each_block(part, add);
    return parts;
}

} // namespace gr::aerocpm
