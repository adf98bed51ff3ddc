// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/source_selector.h"

#include "pcm/burst_signs.h"

#include <algorithm>
#include <utility>

namespace gr::aerocpm {
namespace {

// All lengths in this file are in bits.
constexpr std::int64_t kept_history = 1 << 20;
constexpr std::int64_t compared_at_once = 1 << 20;
constexpr std::int64_t live_look_ahead = 10'240, shortest_wait = 2048;
//! A search widens from first_radius to last_radius, as long as all sources together hold at most
//! most_held bits.
constexpr std::int64_t first_radius = 1 << 12, last_radius = 1 << 28, most_held = 1 << 30;
//! A source that lacks more bits than these has had a gap. With fewer, either may have slipped.
constexpr std::int64_t least_gap = 32;
//! A gap of whole blocks leaves at least this many bits that only the other source has.
constexpr std::int64_t least_blocks = 768;

//! Above this error probability, bits may differ for long without having slipped.
constexpr double noisy = 1e-4;
//! Above this error probability, a few surplus bits are more likely strays than data.
constexpr double poor = 0.05;

//! Shortens an agreement to a block boundary near its end if the streams differ after that
//! boundary, because a new burst's first bits can pass for errors.
std::int64_t before_new_block(bit_place a, bit_place b, std::int64_t length)
{
    constexpr std::int64_t reach = 32;
    if (length <= reach)
        return length;
    const std::int64_t start = a.stream->block_at(a.index + length - reach).end - a.index;
    const bool differs =
        start < length && count_differences(a.moved(start), b.moved(start), length - start) > 0;
    return differs ? start : length;
}

// Scores, for each of two streams that diverge here, the evidence that it has the gap. Where frames
// repeat, the stream that leaves their pattern has the gap, and zeros are no evidence of padding.
std::pair<std::int64_t, std::int64_t> gap_scores(const bit_place& a, const bit_place& b)
{
    constexpr std::int64_t sync_word_bits = 16;
    const auto own = departure_from_frames(*a.stream, a.index);
    const auto others = departure_from_frames(*b.stream, b.index);
    if (own && others && std::max(*own, *others) > 2 * std::min(*own, *others) + sync_word_bits &&
        are_unrelated(a, b, longest_frame))
        return { *own, *others };
    if (own && others && !are_unrelated(a, b, longest_frame))
        return { 0, 0 };
    return { burst_end_score(*a.stream, a.index), burst_end_score(*b.stream, b.index) };
}

} // namespace

source_selector::source_selector(std::size_t sources, bool encapsulates, bool is_live)
    : d_sources(sources),
      d_encapsulates(encapsulates),
      d_is_live(is_live)
{
    for (source& each : d_sources)
        each.comparisons.resize(sources);
}

bool source_selector::wants(std::size_t index) const
{
    return !d_sources[index].ended && d_sources[index].ahead() < d_sources[index].look_ahead;
}

void source_selector::take_blocks(source& each) const
{
    each.bits.forget_before(each.cursor - kept_history);
    while (const auto block = each.reader.next(!d_is_live)) {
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

source_selector::source* source_selector::best_active()
{
    source* best = nullptr;
    for (source& each : d_sources) {
        if (each.is_active && each.ahead() == 0)
            deactivate(each);
        if (each.is_active &&
            (best == nullptr || each.error_probability() < best->error_probability()))
            best = &each;
    }
    return best;
}

void source_selector::activate(source& each)
{
    each.is_active = true;
    each.plan.reset();
    each.guide = nullptr;
    for (source& other : d_sources)
        each.comparisons[&other - d_sources.data()] =
            other.comparisons[&each - d_sources.data()] = {};
}

void source_selector::deactivate(source& each)
{
    each.is_active = false;
    each.left_at = d_position;
    each.is_suspect = d_is_guess;
    for (source& other : d_sources)
        if (&other == &each || other.guide == &each) {
            other.plan.reset();
            other.guide = nullptr;
            other.radius = other.next_search = 0;
        }
}

void source_selector::take_over(source& each)
{
    const bool follows_on = continues(each) || d_position == 0;
    if (d_position > 0 && each.plan)
        each.flip = each.plan->flip;
    for (source& other : d_sources)
        if (other.is_active) {
            deactivate(other);
            other.yielded_at = d_position;
        }
    d_is_guess = !follows_on;
    activate(each);
}

//! Picks a leader when no source is active. Any source will do, because one with earlier bits takes
//! over later. Returns false if no source has bits.
bool source_selector::elect()
{
    source* leader = nullptr;
    for (source& each : d_sources) {
        if (each.ended && d_position > 0 && !continues(each) &&
            data_bits(each.bits, each.cursor, each.bits.end()).usable <= stray_bits)
            each.cursor = each.bits.end();
        if (each.ahead() > 0 && (leader == nullptr || (continues(each) && !continues(*leader))))
            leader = &each;
    }
    if (leader != nullptr)
        take_over(*leader);
    return leader != nullptr;
}

//! Returns the number of bits for which the two sources agree. If there are none, deactivates the
//! source that seems to have a gap.
std::int64_t source_selector::compare(source& best, source& other)
{
    comparison& known = best.comparisons[&other - d_sources.data()];
    if (known.until < d_position || (known.until == d_position && !known.breaks)) {
        agreement common = agree(
            best.here(), other.here(), std::min({ best.ahead(), other.ahead(), compared_at_once }));
        if (common.breaks)
            common.bits = std::min(before_new_block(best.here(), other.here(), common.bits),
                                   before_new_block(other.here(), best.here(), common.bits));
        known = other.comparisons[&best - d_sources.data()] = { d_position + common.bits,
                                                                common.breaks };
    }
    if (known.until > d_position)
        return known.until - d_position;
    const auto [own, others] = gap_scores(best.here(), other.here());
    source& out = own > others ? best : other;
    deactivate(out);
    out.is_suspect = out.is_suspect || own != others;
    return 0;
}

//! Skips a waiting source's unusable bits. Returns true if there is nothing to search with yet.
bool source_selector::drop_useless_bits(source& each, const source& guide) const
{
    while (each.ahead() > 0 && each.error_probability() >= unusable_probability &&
           guide.error_probability() < unusable_probability) {
        each.cursor = each.bits.block_at(each.cursor).end;
        each.is_suspect = true;
        if (!each.ended)
            return true;
    }
    if (each.ended && each.ahead() < first_radius * 8 && each.counters.alignments > 0 &&
        !continues(each) && data_bits(each.bits, each.cursor, each.bits.end()).clean <= stray_bits)
        each.cursor = each.bits.end();
    return each.ahead() == 0;
}

//! Searches for the source's next meeting with the guide, at four times the previous radius. The
//! look-ahead grows to suit.
void source_selector::search(source& each, source& guide)
{
    if (each.radius == 0 && drop_useless_bits(each, guide))
        return;
    const std::int64_t widest =
        std::min(last_radius, most_held / static_cast<std::int64_t>(d_sources.size()));
    const std::int64_t radius = std::clamp(4 * each.radius, first_radius, widest);
    const std::int64_t needed = radius + compared_at_once;
    each.guide = &guide;
    if (!d_is_live && std::min(each.look_ahead, guide.look_ahead) < needed) {
        each.look_ahead = guide.look_ahead = needed;
        return;
    }

    // The source may be behind the guide: a live source can lag, and a receiver without a signal
    // keeps giving bits.
    const bool may_be_behind =
        !continues(each) &&
        (d_is_live || each.bits.worst(std::max(each.cursor - 256, each.bits.begin()), 256) >=
                          unusable_probability);
    const auto range_of = [&](const source& of, std::int64_t behind) {
        return search_range{ of.here(),
                             std::max<std::int64_t>(of.cursor - behind, 0),
                             of.cursor + std::min(of.ahead(), radius),
                             of.cursor + std::min(of.ahead(), needed) };
    };
    const auto found = find_meeting(
        range_of(guide, may_be_behind ? std::min(radius, kept_history) : 0), range_of(each, 0));
    const bool covers_all =
        radius >= std::max(each.ahead(), guide.ahead()) &&
        (!may_be_behind || radius >= std::min(guide.cursor, kept_history) || d_is_live);
    each.radius = radius;
    if (!found && !covers_all && radius < widest)
        return;

    each.radius = 0;
    each.look_ahead = guide.look_ahead = usual_look_ahead;
    if (found)
        return plan_rejoining(each, guide, *found);
    if (guide.error_probability() >= unusable_probability &&
        each.error_probability() < unusable_probability && each.yielded_at != d_position)
        return take_over(each);
    each.next_search = d_position + (d_is_live    ? std::max(shortest_wait, radius / 8)
                                     : covers_all ? guide.ahead()
                                                  : radius / 2);
}

void source_selector::plan_rejoining(source& each, source& guide, stream_meeting found)
{
    const std::int64_t distance = found.lead.index - guide.cursor;
    if (distance + found.common.bits <= 0) { // The meeting is already in the past.
        each.counters.unsettled +=
            data_bits(each.bits, each.cursor, found.other.index).clean > 2 * stray_bits ? 1 : 0;
        each.cursor = found.other.index + found.common.bits;
        each.is_suspect = true;
        return;
    }
    ++each.counters.alignments;
    guide.counters.alignments += guide.counters.alignments == 0 ? 1 : 0;
    if (d_position >= d_next_ambiguity_test) {
        const std::int64_t to = guide.cursor + std::min(guide.ahead(), usual_look_ahead);
        const bool is_periodic = is_ambiguous(
            found, { guide.here(), std::max<std::int64_t>(guide.cursor - kept_history, 0), to });
        each.counters.unsettled += is_periodic ? 1 : 0;
        d_next_ambiguity_test =
            d_position + (found.common.bits < longest_frame ? 0 : usual_look_ahead);
    }

    const std::int64_t passed = std::max<std::int64_t>(-distance, 0);
    rejoining plan{
        d_position + distance + passed, found.other.index + passed, found.other.flip, {}
    };
    const bool is_in_step =
        each.left_at == d_position && found.other.index - each.cursor == distance &&
        (distance < least_blocks || std::max(each.bits.worst(each.cursor, distance),
                                             guide.bits.worst(guide.cursor, distance)) > noisy);
    if (!is_in_step && passed == 0)
        plan.takeover = place_of_earlier_bits(each, guide, found);
    if (plan.takeover == d_position && each.yielded_at == d_position)
        plan.takeover.reset();
    if (!is_in_step && !plan.takeover &&
        data_bits(each.bits, each.cursor, found.other.index).clean > 2 * stray_bits)
        ++each.counters.unsettled;
    each.plan = plan;
}

//! Returns the output position for the bits that a source holds before a meeting, or none if they
//! are only strays.
std::optional<std::int64_t> source_selector::place_of_earlier_bits(
    const source& each, const source& guide, const stream_meeting& found) const
{
    const data_bits own(each.bits, each.cursor, found.other.index);
    const data_bits guides(guide.bits, guide.cursor, found.lead.index);
    const std::int64_t meeting = d_position + found.lead.index - guide.cursor;
    if (guides.usable <= stray_bits) {
        const bool is_fresh = d_is_guess || d_position == 0;
        const std::int64_t surplus = found.other.index - each.cursor - (meeting - d_position);
        if (continues(each) && std::max(own.usable - guides.usable, surplus) >
                                   (each.error_probability() < poor ? least_gap : stray_bits))
            return d_position;
        if (is_fresh && (d_position == 0 ? surplus > 0 : own.usable > guides.usable + least_gap))
            return d_position;
    }
    if (own.usable <= stray_bits)
        return {};
    // If the source's bits run on into the meeting, the guide's gap ends at the meeting.
    const bool guide_starts = found.starts_at_edge && may_start_burst(guide.bits, found.lead.index);
    if (!may_start_burst(each.bits, found.other.index) || guide_starts)
        return guide_starts || own.clean > least_blocks ? std::optional(meeting) : std::nullopt;
    // Otherwise the source's earlier bits are a burst of their own.
    if (own.clean <= stray_bits)
        return {};
    if (const auto end = likeliest_burst_end(guide.bits, guide.cursor, found.lead.index))
        return d_position + *end - guide.cursor;
    return own.clean > least_blocks ? std::optional(meeting) : std::nullopt;
}

//! Returns how many bits may go out before this waiting source needs attention.
std::int64_t source_selector::follow_plan(source& each, source& best)
{
    if (!each.plan) {
        if (each.next_search > d_position)
            return each.next_search - d_position;
        search(each, best);
        return 0;
    }
    const rejoining plan = *each.plan;
    if (const std::int64_t due = plan.takeover.value_or(plan.position); due > d_position)
        return due - d_position;
    const auto is_active = [](const source& other) { return other.is_active; };
    if (plan.takeover && std::count_if(d_sources.begin(), d_sources.end(), is_active) > 1) {
        deactivate(*each.guide); // Another active source may bridge the guide's gap.
    } else if (plan.takeover) {
        take_over(each);
    } else {
        each.cursor = plan.index;
        each.flip = plan.flip;
        activate(each);
    }
    return 0;
}

void source_selector::emit(source& best, std::int64_t count, std::vector<std::uint8_t>& out)
{
    const double p = best.error_probability();
    constexpr double poor_error_probability = 0.01;
    if (!d_encapsulates && p > poor_error_probability)
        d_poor_ranges.emplace_back(d_unwritten.end(), d_unwritten.end() + count);
    if (d_encapsulates && !d_writer)
        d_writer.emplace(static_cast<int>(best.reader.payload_bits()));
    for (std::int64_t done = 0; done < count; done += 64) {
        const std::uint64_t bits = best.here().word(done);
        const auto length = static_cast<std::size_t>(std::min<std::int64_t>(count - done, 64));
        if (d_writer)
            d_writer->write(bits, length, p, out);
        else
            d_unwritten.append(bits, length, 0);
    }
    for (; d_written + 8 <= d_unwritten.end(); d_written += 8)
        out.push_back(static_cast<std::uint8_t>(d_unwritten.word(d_written) >> 56U));
    d_unwritten.forget_before(d_written);

    best.counters.bits_chosen += count;
    best.counters.unsettled += std::exchange(d_is_guess, false) ? 1 : 0;
    for (source& each : d_sources)
        each.cursor += each.is_active ? count : 0;
    d_position += count;
}

//! Takes one step of aligning or output. Returns false if there was nothing to do.
bool source_selector::step(std::vector<std::uint8_t>& out)
{
    source* const best = best_active();
    if (best == nullptr)
        return elect();
    std::int64_t count = INT64_MAX;
    for (source& each : d_sources)
        if (each.is_active && count > 0)
            count = std::min({ count,
                               each.bits.block_at(each.cursor).end - each.cursor,
                               &each == best ? count : compare(*best, each) });
    for (source& each : d_sources)
        if (!each.is_active && each.ahead() > 0 && count > 0)
            count = std::min(count, follow_plan(each, *best));
    if (count > 0)
        emit(*best, count, out);
    return true;
}

void source_selector::run(std::vector<std::uint8_t>& out)
{
    const auto is_ready = [](const source& each) {
        return each.ended || each.ahead() >= each.look_ahead;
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
            const bool has_guide = each.guide != nullptr && each.next_search > d_position;
            // Dropping bits keeps this source from blocking its receiver.
            if (each.ahead() >= each.look_ahead && has_guide) {
                each.cursor += each.look_ahead / 2;
                ++each.counters.unsettled;
            }
            if (each.ahead() >= each.look_ahead)
                return true;
            all = all && (each.ended || silent[i] || each.ahead() >= live_look_ahead);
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
    if (d_written < d_unwritten.end())
        out.push_back(static_cast<std::uint8_t>(d_unwritten.word(d_written) >> 56U));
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
