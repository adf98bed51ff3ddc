// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/frame_finder.h"

#include "pcm/bit_packer.h"
#include "util/check.h"

#include <algorithm>
#include <utility>

namespace gr::aerocpm {

std::vector<std::uint8_t> parse_sync_word(const std::string& text)
{
    std::string spaced = text;
    std::transform(spaced.begin(), spaced.end(), spaced.begin(), [](unsigned char c) {
        return std::string_view("_:,-").find(static_cast<char>(c)) != std::string_view::npos
                   ? ' '
                   : std::tolower(c);
    });
    std::string digits;
    bool marked_hexadecimal = false;
    std::istringstream groups(spaced);
    for (std::string group; groups >> group;) {
        const bool prefixed = group.rfind("0x", 0) == 0;
        marked_hexadecimal = marked_hexadecimal || prefixed;
        digits += group.substr(prefixed ? 2 : 0);
    }
    // With fewer than eight binary digits after it, 0b is the word's first byte.
    const bool binary = !marked_hexadecimal && digits.rfind("0b", 0) == 0 && digits.size() >= 10 &&
                        digits.find_first_not_of("01", 2) == std::string::npos;
    if (binary)
        digits.erase(0, 2);
    const int width = binary ? 1 : 4;
    std::vector<std::uint8_t> bits;
    for (const char digit : digits) {
        const std::size_t value = std::string_view("0123456789abcdef").find(digit);
        if (value == std::string_view::npos)
            refuse("sync_word is '",
                   text,
                   "'; it must be hexadecimal like FE6B2840, or bits after 0b");
        for (int b = width - 1; b >= 0; --b)
            bits.push_back(value >> b & 1);
    }
    in_range("the number of bits in sync_word", bits.size(), 8, 128);
    return bits;
}

frame_finder::frame_finder(const std::string& sync_word,
                           int frame_bits,
                           int max_errors,
                           int flywheel,
                           int confirmations,
                           bool any_polarity)
    : d_word(parse_sync_word(sync_word)),
      d_length(in_range("frame_bits", frame_bits, static_cast<double>(d_word.size()), 1 << 20)),
      d_max_errors(in_range(
          "max_errors", max_errors, 0, std::floor(static_cast<double>(d_word.size()) / 4))),
      d_flywheel(in_range("flywheel", flywheel, 0, 64)),
      d_confirmations(in_range("confirmations", confirmations, 0, 16)),
      d_any_polarity(any_polarity),
      d_spacing(d_word, d_length)
{
}

int frame_finder::errors_at(std::size_t place, bool inverted) const
{
    int errors = 0;
    for (std::size_t i = 0; i < d_word.size(); ++i)
        errors += (d_bits[place + i] ^ d_word[i]) & 1;
    return inverted ? static_cast<int>(d_word.size()) - errors : errors;
}

bool frame_finder::is_confirmed(bool inverted) const
{
    for (int i = 0; i <= d_confirmations; ++i)
        if (errors_at(d_place + i * d_length, inverted) > d_max_errors)
            return false;
    return true;
}

//! True if a damaged sync word is still recognisable: chance seldom gets 80% of its bits right.
bool frame_finder::resembles_sync(int errors) const
{
    return errors <= d_max_errors || 5 * static_cast<std::size_t>(errors) <= d_word.size();
}

bool frame_finder::search(std::vector<pcm_frame>& frames)
{
    // Beyond the flywheel's reach, a sync word says nothing of the frames that are held.
    const std::uint64_t reach =
        d_held.empty() ? UINT64_MAX : d_held.back().first_bit + 2 * d_length;
    for (; d_place + d_confirmations * d_length + d_word.size() <= d_bits.size(); ++d_place) {
        if (d_first + d_place > reach && !d_held.empty()) {
            release(frames, false);
            d_held.clear();
        }
        const bool upright = is_confirmed(false);
        if (upright || (d_any_polarity && is_confirmed(true))) {
            settle_held(!upright, frames);
            d_inverted = !upright;
            d_locked = d_is_first = true;
            return true;
        }
    }
    d_resume = d_place;
    return false;
}

//! Releases or drops the held frames when a new lock begins. If the lock is off the old frame grid,
//! the bits slipped within the last frame that had a sync word, unless frames are packets with
//! other data between them.
void frame_finder::settle_held(bool inverted, std::vector<pcm_frame>& frames)
{
    if (d_held.empty())
        return;
    const std::uint64_t distance = d_first + d_place - d_held.front().first_bit;
    const bool is_on_grid = d_first + d_place >= d_held.back().first_bit + d_length &&
                            distance % d_length == 0 && inverted == d_inverted;
    if (is_on_grid || (!d_is_continuous && distance >= d_length)) {
        release(frames, is_on_grid);
    } else if (!d_held.front().damaged) {
        ++d_dropped;
        ++d_lost;
    }
    d_held.clear();
}

bool frame_finder::follow(std::vector<pcm_frame>& frames)
{
    if (d_place + d_word.size() > d_bits.size())
        return false;
    const int errors = errors_at(d_place, d_inverted);
    if (resembles_sync(errors))
        release(frames, true);
    if (d_place + d_length > d_bits.size())
        return false;
    d_misses = errors > d_max_errors ? d_misses + 1 : 0;
    if (d_misses > d_flywheel) { // After a slip, the true frames began within the missed ones.
        d_locked = false;
        d_place = d_resume;
        return true;
    }
    pcm_frame frame{ {}, d_first + d_place, errors, d_misses > 0, !resembles_sync(errors) };
    append_packed({ &d_bits[d_place], d_length }, frame.bytes);
    while (d_has_zero_fill && frame.trailing_zeros < d_length &&
           d_bits[d_place + d_length - 1 - frame.trailing_zeros] == 0)
        ++frame.trailing_zeros;
    for (std::size_t i = 0; d_inverted && i < frame.bytes.size(); ++i)
        frame.bytes[i] ^= 0xFF00U >> std::min<std::size_t>(d_length - 8 * i, 8);
    d_resume = frame.damaged ? d_resume : d_place + d_word.size();
    d_place += d_length;
    d_held.push_back(std::move(frame));
    if (std::exchange(d_is_first, false)) // A lock's first frame may be a lone packet.
        release(frames, true);
    return true;
}

void frame_finder::release(std::vector<pcm_frame>& frames, bool with_flywheel)
{
    constexpr std::size_t chance_zeros = 16;
    auto next = d_held.begin();
    for (; next != d_held.end() && (with_flywheel || !next->damaged); ++next)
        if (with_flywheel || next->trailing_zeros < d_trailing_zeros + chance_zeros)
            deliver(std::move(*next), frames);
    d_held.erase(d_held.begin(), next);
}

void frame_finder::deliver(pcm_frame frame, std::vector<pcm_frame>& frames)
{
    const std::uint64_t end = frame.first_bit + d_length;
    for (; !d_distrusted.empty() && d_distrusted[0].end <= frame.first_bit;
         d_distrusted.pop_front())
        d_met_gap = true;
    for (std::size_t i = 0; i < d_distrusted.size() && d_distrusted[i].start < end; ++i) {
        frame.damaged = d_met_gap = true;
        if (d_distrusted[i].erased) {
            ++d_dropped;
            ++d_lost;
            return;
        }
    }

    const auto length = static_cast<std::int64_t>(d_length);
    const auto distance =
        d_delivered ? static_cast<std::int64_t>(frame.first_bit + d_bridged - *d_delivered) : 0;
    const bool has_slipped = distance < 0 || (distance > 0 && d_is_continuous);
    const auto missing = static_cast<std::uint64_t>(std::max<std::int64_t>(
        (distance + length / 2) / length, has_slipped && !d_met_gap ? 1 : 0));
    d_lost += missing - std::min(missing, d_dropped);
    if (missing + d_dropped > 0 && !d_met_gap)
        frame.unsynchronised_bits = std::max(distance, length);
    frame.lost_before = d_lost;
    frame.consecutive = d_delivered && distance == 0 && d_dropped == 0 && !d_met_gap;
    d_trailing_zeros = frame.trailing_zeros;
    frames.push_back(std::move(frame));
    d_delivered = end;
    d_bridged = d_dropped = 0;
    d_met_gap = false;
}

void frame_finder::push(span<const std::uint8_t> bits, std::vector<pcm_frame>& frames)
{
    append_bits(bits, d_bits);
    d_spacing.push(bits);
    while (d_locked ? follow(frames) : search(frames)) {
    }
    const std::size_t done = std::min(d_resume, d_place);
    d_bits.erase(d_bits.begin(), d_bits.begin() + static_cast<std::ptrdiff_t>(done));
    d_first += done;
    d_place -= done;
    d_resume -= done;
    const std::uint64_t oldest = d_held.empty() ? d_first : std::min(d_first, d_held[0].first_bit);
    for (; !d_distrusted.empty() && d_distrusted[0].end <= oldest; d_distrusted.pop_front())
        d_met_gap = true;
}

void frame_finder::end_burst(std::vector<pcm_frame>& frames)
{
    // The flywheel may have been running over frames that have slipped.
    if (d_locked && !d_held.empty() && d_held.back().damaged) {
        d_locked = false;
        d_place = d_resume;
        push({}, frames);
    }
    release(frames, false);
    const std::optional<std::uint64_t> delivered = d_delivered;
    restart();
    d_before_burst = delivered;
}

void frame_finder::bridge(std::uint64_t bits)
{
    d_is_continuous = true;
    d_delivered = d_delivered ? d_delivered : d_before_burst;
    d_bridged += bits;
}

void frame_finder::distrust(std::uint64_t bits, bool erased)
{
    d_distrusted.push_back({ position(), position() + bits, erased });
}

void frame_finder::restart()
{
    d_first += d_bits.size();
    d_bits.clear();
    d_held.clear();
    d_distrusted.clear();
    d_spacing.restart();
    d_place = d_resume = 0;
    d_locked = false;
    d_met_gap = true;
    d_delivered = d_before_burst = std::nullopt;
}

} // namespace gr::aerocpm
