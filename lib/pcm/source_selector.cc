// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/source_selector.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

//! Sources are compared over so many bits, of which a quarter then go out.
constexpr std::int64_t compared_bits = 256, step_bits = 64;

constexpr std::int64_t probe_bits = 2048, shortest_probe = 256;
constexpr int probes = 4;
//! A live source needs so many bits for those probes.
constexpr std::int64_t live_bits = (probes + 1) * probe_bits;

//! Bits with more errors than this can be neither found nor compared.
constexpr double unusable = 0.17;

//! After a failed search it waits for twice as many bits as before.
constexpr std::int64_t shortest_wait = 2048, longest_wait = 1 << 18;

//! A receiver fills a burst's last block with zeros. Fewer than these may well be data.
constexpr std::int64_t least_padding = 12;
//! A source that lacks more bits than these has had a gap. With fewer, either may have slipped.
constexpr std::int64_t least_gap = 32;

} // namespace

source_selector::source_selector(std::size_t sources, bool encapsulates)
    : d_sources(sources),
      d_encapsulates(encapsulates)
{
}

bool source_selector::wants(std::size_t index) const
{
    return !d_sources[index].ended && d_sources[index].ahead() < window_bits;
}

void source_selector::take_blocks(source& each)
{
    each.bits.forget_before(each.cursor);
    while (const auto block = each.reader.next()) {
        each.bits.append(block->payload, block->error_probability);
        ++each.counters.blocks;
    }
    each.counters.bytes_skipped = each.reader.bytes_skipped();
}

void source_selector::push(std::size_t index, span<const std::uint8_t> bytes)
{
    d_sources[index].reader.push(bytes);
    take_blocks(d_sources[index]);
}

void source_selector::end(std::size_t index)
{
    d_sources[index].ended = true;
    d_sources[index].reader.end();
    take_blocks(d_sources[index]);
}

bool source_selector::is_active(const source& each) const
{
    return each.offset && each.cursor == d_output.end() + *each.offset && each.ahead() > 0;
}

source_selector::source* source_selector::best_active()
{
    source* best = nullptr;
    double least = 1;
    for (source& each : d_sources)
        if (const double p =
                is_active(each) ? each.bits.block_at(each.cursor).error_probability : 1;
            p < least) {
            least = p;
            best = &each;
        }
    return best;
}

std::optional<source_selector::match> source_selector::find_probe(
    const source& of, std::int64_t skip, const rated_bits& in, std::int64_t from, std::int64_t to)
{
    bit_place probe = of.here();
    probe.index += skip;
    for (int i = 0; i < probes && probe.index + shortest_probe <= of.bits.end();
         ++i, probe.index += probe_bits) {
        const std::int64_t count = std::min({ probe_bits, of.bits.end() - probe.index, to - from });
        if (count >= shortest_probe && of.bits.worst(probe.index, count) < unusable)
            if (const auto found = find_bits(probe, count, in, from, to))
                return match{ probe.index, *found };
    }
    return {};
}

void source_selector::drop(source& each, std::int64_t until)
{
    each.offset.reset();
    each.cursor = until;
    each.next_try = d_output.end();
    each.wait = shortest_wait;
}

//! With no source active, the one goes on whose bits begin first. Returns whether any has bits.
bool source_selector::elect()
{
    source* leader = nullptr;
    for (source& each : d_sources) {
        drop(each, each.cursor);
        const std::int64_t oldest = std::max(d_output.begin(), d_output.end() - window_bits);
        if (const auto old = find_probe(each, 0, d_output, oldest, d_output.end()))
            each.cursor = std::min(old->probe + d_output.end() - old->found.index, each.bits.end());
        // Too little to find, and so too little to be sure that it is new.
        if (each.ended && each.ahead() < 2 * probe_bits && each.counters.alignments > 0)
            each.cursor = each.bits.end();
        if (each.ahead() == 0)
            continue;
        const auto shared = leader != nullptr
                                ? find_probe(*leader, 0, each.bits, each.cursor, each.horizon())
                                : std::nullopt;
        if (leader == nullptr ||
            (shared && shared->found.index - each.cursor > shared->probe - leader->cursor) ||
            (!shared && leader->bits.worst(leader->cursor, 1) >= unusable &&
             each.bits.worst(each.cursor, 1) < unusable))
            leader = &each;
    }
    if (leader != nullptr)
        leader->offset = leader->cursor - d_output.end();
    return leader != nullptr;
}

//! Its bits may lie ahead in the leader's, or the leader's ahead in its own.
void source_selector::rejoin(source& each, const source& leader)
{
    const std::int64_t lead = leader.offset.value_or(0);
    const auto later = find_probe(each, 0, leader.bits, leader.cursor, leader.horizon());
    const auto earlier = find_probe(leader, 0, each.bits, each.cursor, each.horizon());
    // With data that repeats, both may be found. The nearer is the likelier.
    if (earlier &&
        (!later || earlier->found.index - each.cursor < later->found.index - leader.cursor)) {
        each.cursor = earlier->found.index;
        each.offset = each.cursor - (earlier->probe - lead);
        each.flip = earlier->found.flip;
    } else if (later) {
        each.cursor = later->probe;
        each.offset = each.cursor - (later->found.index - lead);
        each.flip ^= later->found.flip ^ leader.flip;
    } else {
        const std::int64_t before = each.cursor;
        while (each.ahead() > 0 && each.cursor < before + window_bits / 2 &&
               each.bits.worst(each.cursor, 1) >= unusable)
            each.cursor = each.bits.block_at(each.cursor).end;
        each.wait = each.cursor > before ? step_bits : std::min(2 * each.wait, longest_wait);
        each.next_try = d_output.end() + each.wait;
        return;
    }
    ++each.counters.alignments;
}

//! If zeros begin within the compared bits and go on to their block's end.
std::optional<source_selector::padding> source_selector::find_padding(const source& each)
{
    const std::int64_t last = std::min(each.cursor + compared_bits, each.bits.end()) - 1;
    for (const std::int64_t index : { each.cursor, last }) {
        const std::int64_t end = each.bits.block_at(index).end;
        std::int64_t start = end;
        while (start > std::max(each.bits.begin(), each.cursor - least_padding) &&
               each.bits.word(start - 1) >> 63U == 0)
            --start;
        if (start <= last && end - start >= least_padding)
            return padding{ start - each.cursor, end - each.cursor };
    }
    return {};
}

//! If the two disagree, it drops the one that is out of step. Returns whether the best is still in.
bool source_selector::settle(source& best, source& other)
{
    const std::int64_t count = std::min({ compared_bits, best.ahead(), other.ahead() });
    const std::int64_t differences = count_differences(best.here(), other.here(), count);
    constexpr std::int64_t by_chance = 12;
    if (differences <= by_chance)
        return true;
    const double p = best.bits.worst(best.cursor, count) + other.bits.worst(other.cursor, count);
    if (static_cast<double>(differences - by_chance) <=
            static_cast<double>(count) * std::min(4 * p, p + 0.12) ||
        p > 2 * unusable)
        return true;

    // If both end in zeros, the padding is what covers the other's last ones.
    constexpr padding none{ INT64_MAX, 0 };
    const padding own = find_padding(best).value_or(none);
    const padding others = find_padding(other).value_or(none);
    const auto lacks_bits = [&] {
        const auto again =
            find_probe(best, compared_bits, other.bits, other.cursor, other.horizon());
        return again && again->found.index - other.cursor > again->probe - best.cursor + least_gap;
    };
    const bool best_is_out =
        own.start == others.start ? lacks_bits() : own.start < others.start && p < unusable;
    source& out = best_is_out ? best : other;
    const std::int64_t end = best_is_out ? own.end : others.end;
    drop(out, out.cursor + (end > 0 ? end : count));
    return !best_is_out;
}

void source_selector::emit(source& best, std::vector<std::uint8_t>& out)
{
    const double p = best.bits.block_at(best.cursor).error_probability;
    std::int64_t count = step_bits;
    for (const source& each : d_sources)
        if (is_active(each))
            count = std::min(count, each.bits.block_at(each.cursor).end - each.cursor);
        else if (each.offset)
            count = std::min(count, each.cursor - *each.offset - d_output.end());
    const std::uint64_t bits = best.bits.word(best.cursor) ^ best.flip;
    best.counters.bits_chosen += count;
    for (source& each : d_sources)
        each.cursor += is_active(each) ? count : 0;
    d_output.append(bits, count, p);
    d_output.forget_before(d_output.end() - window_bits);

    if (d_encapsulates && !d_writer)
        d_writer.emplace(static_cast<int>(best.reader.payload_bits()));
    if (d_writer)
        d_writer->write(bits, count, p, out);
    for (; !d_encapsulates && d_written + 8 <= d_output.end(); d_written += 8)
        out.push_back(static_cast<std::uint8_t>(d_output.word(d_written) >> 56U));
}

//! Does one thing, and returns whether there was any.
bool source_selector::step(std::vector<std::uint8_t>& out)
{
    source* const best = best_active();
    if (best == nullptr)
        return elect();
    for (source& each : d_sources) {
        if (each.offset && each.ahead() == 0) {
            drop(each, each.cursor);
        } else if (!each.offset && each.ahead() > 0 && d_output.end() >= each.next_try) {
            rejoin(each, *best);
            best->counters.alignments += best->counters.alignments == 0 && each.offset ? 1 : 0;
            return true;
        } else if (&each != best && is_active(each) && !settle(*best, each)) {
            return true;
        }
    }
    emit(*best, out);
    return true;
}

void source_selector::run(std::vector<std::uint8_t>& out)
{
    const auto is_ready = [](const source& each) {
        return each.ended || each.ahead() >= window_bits;
    };
    while (std::all_of(d_sources.begin(), d_sources.end(), is_ready) && step(out)) {
    }
}

void source_selector::hurry(const std::vector<bool>& silent, std::vector<std::uint8_t>& out)
{
    const auto is_ready = [&] {
        bool all = true;
        for (std::size_t i = 0; i < d_sources.size(); ++i) {
            source& each = d_sources[i];
            if (each.ahead() >= window_bits && !each.offset) // it must not hold up its receiver
                each.cursor += window_bits / 2;
            if (each.ahead() >= window_bits)
                return true;
            all = all && (each.ended || silent[i] || each.ahead() >= live_bits);
        }
        return all;
    };
    while (is_ready() && step(out)) {
    }
}

void source_selector::finish(std::vector<std::uint8_t>& out)
{
    if (d_writer)
        d_writer->flush(out);
    if (!d_encapsulates && d_written < d_output.end())
        out.push_back(static_cast<std::uint8_t>(d_output.word(d_written) >> 56U));
}

std::vector<source_stats> source_selector::stats() const
{
    std::vector<source_stats> all;
    all.reserve(d_sources.size());
    for (const source& each : d_sources)
        all.push_back(each.counters);
    return all;
}

} // namespace gr::aerocpm
