// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/frame_loader.h"

namespace gr::aerocpm {
namespace {

//! Calls visit(slot, offset, count) for the part's symbols in each block that the part overlaps.
template <typename F>
void for_each_block(const frame_part& part, const F& visit)
{
    const slot& source = *part.source;
    const std::size_t end = part.offset + part.count;
    for (std::size_t offset = part.offset, count = 0; offset < end; offset += count) {
        count = std::min(source.block_symbols - offset % source.block_symbols, end - offset);
        visit(source, offset, count);
    }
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
        for_each_block(part, [&](const slot& source, std::size_t offset, std::size_t count) {
            decoder.take(
                { &(*source.symbols)[offset], count }, source.noise_of(offset, count), filled);
            filled += count;
            source.release_symbols(count);
        });
}

void frame_loader::deinterleave(const received_frame& frame)
{
    // The pieces left the cache long ago. Prefetching them all overlaps the memory latencies.
    constexpr std::size_t line = 64 / sizeof(cfloat);
    for (const frame_part& part : frame.parts)
        for (std::size_t i = 0; !part.missing() && i < part.count; i += line)
            __builtin_prefetch(&(*part.source->symbols)[part.offset + i]);

    const symbol_dealer& dealer = *frame.dealer;
    d_dealt.resize(dealer.symbols);
    d_symbols.resize(dealer.symbols);
    d_dealt_noise.resize(dealer.symbols);
    d_noise.resize(dealer.symbols);
    std::size_t filled = 0;
    const auto append = [&](std::size_t count, const cfloat* symbols, span<const float> noise) {
        if (symbols != nullptr)
            std::copy_n(symbols, count, &d_dealt[filled]);
        else
            std::fill_n(&d_dealt[filled], count, cfloat());
        if (noise.size() > 1)
            std::copy_n(noise.data(), count, &d_dealt_noise[filled]);
        else
            std::fill_n(&d_dealt_noise[filled], count, noise[0]);
        filled += count;
    };
    for (const frame_part& part : frame.parts) {
        if (part.missing())
            append(part.count, nullptr, { &erased_noise, 1 });
        else
            for_each_block(part, [&](const slot& source, std::size_t offset, std::size_t count) {
                append(count, &(*source.symbols)[offset], source.noise_of(offset, count));
            });
    }
    dealer.collect(d_dealt.data(), d_symbols.data());
    dealer.collect(d_dealt_noise.data(), d_noise.data());
}

std::vector<codeword_part> parts_of(const received_frame& frame,
                                    const block_format& format,
                                    slot_equalizer& linear,
                                    feedback_equalizer& feedback)
{
    const std::size_t margin = format.margin();
    std::vector<codeword_part> parts;
    for (const frame_part& part : frame.parts)
        for_each_block(part, [&](const slot& source, std::size_t offset, std::size_t count) {
            const std::size_t block = offset / source.block_symbols;
            const std::size_t first = margin + offset % source.block_symbols;
            const std::size_t before = std::min(margin, offset - part.offset);
            const std::size_t after = std::min(margin, part.offset + part.count - offset - count);
            const block_view& view = linear.view_block(source, block);
            const cfloat* const symbols =
                &linear.symbols_in_view(source, block)[offset % source.block_symbols];
            parts.push_back(
                { { symbols, symbols + count },
                  source.noise[block],
                  before,
                  after,
                  feedback.open(
                      view, frame.coding->spectrum(), first - before, before + count + after) });
        });
    return parts;
}

} // namespace gr::aerocpm
