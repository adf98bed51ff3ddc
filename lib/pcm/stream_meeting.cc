// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/stream_meeting.h"

#include "pcm/burst_signs.h"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace gr::aerocpm {
namespace {

constexpr std::int64_t key_bits = 32;
//! A meeting is tested on up to judged_before bits before the key that found it, and on up to
//! most_judged bits in all.
constexpr std::int64_t judged_before = 2 * longest_frame, most_judged = 1 << 19;
//! The least novel_bits() of a meeting. A short meeting needs more than a sync word can supply.
constexpr std::int64_t least_novelty = 48, least_long_novelty = 8;

//! Returns a word's top 32 bits, inverted if need be to start with a zero.
std::uint32_t key_of(std::uint64_t word)
{
    const auto key = static_cast<std::uint32_t>(word >> 32U);
    return key >> 31U == 0 ? key : ~key;
}

//! A hash table from 32-bit keys to their first index. Keys start at every 16th bit, so that some
//! key covers any counter.
class key_index
{
public:
    explicit key_index(const search_range& range)
    {
        // A long range is sampled sparsely. An odd step visits every offset in a frame in turn.
        const std::int64_t length = range.to - range.from;
        const std::int64_t step = length > 1 << 22 ? length >> 18 | 1 : 16;
        while (d_entries.size() < static_cast<std::size_t>(2 * length / step))
            d_entries.resize(2 * d_entries.size());
        d_present.resize(16 * d_entries.size());
        for (std::int64_t index = range.from; index + key_bits <= range.to; index += step) {
            const std::uint32_t key = key_of(range.next.stream->word(index));
            entry& slot = slot_of(key);
            if (slot.index < 0)
                slot = { index, key, 0 };
            d_present[hash(key) & (d_present.size() - 1)] = true;
        }
    }

    //! Looks up a key. After 16 hits the key is ignored, because it comes from constant words.
    std::optional<std::int64_t> find(std::uint32_t key)
    {
        constexpr int most_hits = 16;
        if (!d_present[hash(key) & (d_present.size() - 1)])
            return {};
        entry& slot = slot_of(key);
        if (slot.index < 0 || slot.hits == most_hits)
            return {};
        ++slot.hits;
        return slot.index;
    }

private:
    struct entry {
        std::int64_t index = -1;
        std::uint32_t key = 0;
        int hits = 0;
    };

    static std::size_t hash(std::uint32_t key) { return key * 0x9E3779B97F4A7C15ULL >> 36U; }

    entry& slot_of(std::uint32_t key)
    {
        std::size_t place = hash(key) & (d_entries.size() - 1);
        while (d_entries[place].index >= 0 && d_entries[place].key != key)
            place = (place + 1) & (d_entries.size() - 1);
        return d_entries[place];
    }

    std::vector<entry> d_entries = std::vector<entry>(256);
    std::vector<bool> d_present;
};

//! Counts the bits that differ from those one period of fill later, which measures the data that is
//! not fill. Fill words of 8, 10, 12 and 16 bits all repeat after 240 bits.
std::int64_t novel_bits(const bit_place& place, std::int64_t count)
{
    const std::int64_t shift = count > 480 ? 240 : 16;
    return count_differences(place, place.moved(shift), std::min(count, 4 * longest_frame) - shift);
}

//! Whether these bits nearly repeat within their length, and so hold every word of a frame.
bool holds_changing_frames(const bit_place& place, std::int64_t count)
{
    constexpr std::int64_t shortest_frame = 128, probe_bits = 256;
    if (count < 2 * probe_bits)
        return false;
    const std::int64_t novel = novel_bits(place, count);
    for (std::int64_t period = shortest_frame; 2 * period <= count; ++period) {
        if (count_differences(place, place.moved(period), probe_bits) > probe_bits / 8)
            continue;
        const std::int64_t changes = count_differences(place, place.moved(period), count - period);
        if (changes > 0 && 8 * changes < novel)
            return true;
    }
    return false;
}

class meeting_search
{
public:
    meeting_search(const search_range& lead, const search_range& other)
        : d_lead(lead),
          d_other(other)
    {
    }

    std::optional<stream_meeting> run()
    {
        key_index keys(d_other);
        for (std::int64_t index = d_lead.from;
             index + key_bits <= d_lead.to && index - d_lead.next.index <= d_nearest;
             ++index) {
            const std::uint64_t word = d_lead.next.stream->word(index);
            const std::optional<std::int64_t> there = keys.find(key_of(word));
            if (!there || index < d_judged[*there - index])
                continue;
            const bool is_inverted = (word ^ d_other.next.stream->word(*there)) >> 63U != 0;
            const std::uint64_t flip = d_lead.next.flip;
            judge({ d_lead.next.stream, index, flip },
                  { d_other.next.stream, *there, is_inverted ? ~flip : flip });
        }
        return d_best;
    }

private:
    std::int64_t room_before(const bit_place& lead, const bit_place& other) const
    {
        return std::min(lead.index - d_lead.from, other.index - d_other.from);
    }

    std::int64_t room_after(const bit_place& lead, const bit_place& other) const
    {
        return std::min(d_lead.horizon - lead.index, d_other.horizon - other.index);
    }

    void judge(bit_place lead, bit_place other)
    {
        const std::int64_t key_index = lead.index;
        const std::int64_t back =
            agree(lead, other, std::min(room_before(lead, other), judged_before), -1).bits;
        lead.index -= back;
        other.index -= back;
        const agreement common = agree(lead, other, std::min(room_after(lead, other), most_judged));
        d_judged[other.index - lead.index] = std::max(lead.index + common.bits, key_index + 1);
        if (!common.is_significant())
            return;

        if (novel_bits(lead, common.bits) < (common.is_long ? least_long_novelty : least_novelty) ||
            (!common.is_long &&
             !is_distinct(lead, other, common, std::min(back, common.bits - 128))))
            return;
        const std::int64_t more = agree(lead, other, room_before(lead, other), -1).bits;
        stream_meeting found{ lead.moved(-more), other.moved(-more), common, false };
        found.common.bits += more;
        found.starts_at_edge =
            are_unrelated(found.lead, found.other, room_before(found.lead, found.other), -1);
        const std::int64_t distance =
            std::max<std::int64_t>(found.lead.index - d_lead.next.index, 0) + found.other.index -
            d_other.next.index;
        if (distance < d_nearest) {
            d_nearest = distance;
            d_best = found;
        }
    }

    //! True if a short meeting, which may lie within one frame, cannot be a wrong frame's match.
    bool is_distinct(bit_place lead, bit_place other, const agreement& common, std::int64_t probe)
    {
        if (const bit_place exact = lead.moved(common.exact_start);
            holds_changing_frames(exact, common.exact_bits) &&
            !recurs(exact, common.exact_bits, 0, 0, d_lead.horizon))
            return true;
        const bit_place lead_end = lead.moved(common.bits);
        const bit_place other_end = other.moved(common.bits);
        const bool lies_between_gaps =
            are_unrelated(lead, other, room_before(lead, other), -1) &&
            are_unrelated(lead_end, other_end, room_after(lead_end, other_end));
        const auto errors = static_cast<double>(common.differences);
        const std::int64_t tolerance =
            lies_between_gaps ? std::llround(errors + 3 * std::sqrt(errors)) : common.bits / 4;
        return !recurs(lead, common.bits, probe, tolerance, d_lead.horizon) &&
               !recurs(other, common.bits, probe, tolerance, d_other.horizon);
    }

    //! True if the `count` bits recur within a frame of `place`, with up to `tolerance`
    //! differences. The bits at offset `probe` are tested first, to reject most shifts quickly.
    bool recurs(const bit_place& place,
                std::int64_t count,
                std::int64_t probe,
                std::int64_t tolerance,
                std::int64_t horizon)
    {
        constexpr std::int64_t probe_bits = 128, piece_bits = 512;
        probe = std::max<std::int64_t>(probe, 0);
        const auto fits = [&](std::int64_t shift) {
            const bit_place there = place.moved(shift);
            if (there.index < place.stream->begin() || there.index + count > horizon ||
                count_differences(
                    place.moved(probe), there.moved(probe), std::min(probe_bits, count - probe)) >
                    std::min(tolerance, probe_bits / 3))
                return false;
            std::int64_t differences = 0;
            for (std::int64_t done = 0; done < count && differences <= tolerance;
                 done += piece_bits)
                differences += count_differences(
                    place.moved(done), there.moved(done), std::min(piece_bits, count - done));
            return differences <= tolerance;
        };
        if (fits(d_period) || fits(-d_period))
            return true;
        for (std::int64_t shift = 1; shift <= longest_frame; ++shift)
            if (fits(shift) || fits(-shift)) {
                d_period = shift;
                return true;
            }
        return false;
    }

    const search_range& d_lead;
    const search_range& d_other;
    //! For each offset between the streams, the lead's index up to which it has been tested.
    std::unordered_map<std::int64_t, std::int64_t> d_judged;
    std::int64_t d_period = 1; //!< The shift at which bits last recurred.
    std::int64_t d_nearest = INT64_MAX;
    std::optional<stream_meeting> d_best;
};

} // namespace

std::optional<stream_meeting> find_meeting(const search_range& lead, const search_range& other)
{
    return meeting_search(lead, other).run();
}

bool is_ambiguous(const stream_meeting& found, const search_range& lead)
{
    constexpr int most_trials = 1 << 14;
    const std::int64_t count = std::min(found.common.bits, most_judged);
    if (count < longest_frame)
        return false;
    const std::int64_t key_offset =
        most_varied_word(*found.other.stream, found.other.index) - found.other.index;
    const std::uint64_t sought = found.other.word(key_offset);

    bit_place rival = found.lead;
    int trials = 0;
    for (rival.index = lead.from;
         rival.index + 2 * longest_frame <= lead.to && trials < most_trials;
         ++rival.index) {
        if (rival.word(key_offset) != sought || rival.index == found.lead.index)
            continue;
        ++trials;
        const std::int64_t limit = std::min(count, lead.to - rival.index);
        if (const agreement there = agree(rival, found.other, limit);
            there.is_long && there.bits + longest_frame >= limit)
            return true;
    }
    return false;
}

} // namespace gr::aerocpm
