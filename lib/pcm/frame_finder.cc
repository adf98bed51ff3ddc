// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/frame_finder.h"

#include "pcm/bit_packer.h"
#include "util/check.h"

#include <algorithm>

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
      d_any_polarity(any_polarity)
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
    int found = 0;
    while (found <= d_confirmations &&
           errors_at(d_place + found * d_length, inverted) <= d_max_errors)
        ++found;
    return found > d_confirmations;
}

bool frame_finder::search()
{
    for (; d_place + d_confirmations * d_length + d_word.size() <= d_bits.size(); ++d_place) {
        const bool upright = is_confirmed(false);
        if (upright || (d_any_polarity && is_confirmed(true))) {
            d_inverted = !upright;
            const std::uint64_t start = d_first + d_place;
            if (d_delivered > 0 && start > d_delivered)
                d_lost += (start - d_delivered + d_length / 2) / d_length;
            d_locked = true;
            return true;
        }
    }
    d_resume = d_place;
    return false;
}

bool frame_finder::follow(std::vector<pcm_frame>& frames)
{
    if (d_place + d_length > d_bits.size())
        return false;
    const int errors = errors_at(d_place, d_inverted);
    d_misses = errors > d_max_errors ? d_misses + 1 : 0;
    if (d_misses > d_flywheel) { // after a slip, the true frames began within the missed ones
        d_locked = false;
        d_place = d_resume;
        return true;
    }
    pcm_frame frame{ {}, d_first + d_place, errors, d_misses > 0 };
    append_packed({ &d_bits[d_place], d_length }, frame.bytes);
    for (std::size_t i = 0; d_inverted && i < frame.bytes.size(); ++i)
        frame.bytes[i] ^= 0xFF00U >> std::min<std::size_t>(d_length - 8 * i, 8);
    frames.push_back(std::move(frame));
    d_resume = d_misses == 0 ? d_place + d_word.size() : d_resume;
    d_place += d_length;
    d_delivered = d_first + d_place;
    return true;
}

void frame_finder::push(span<const std::uint8_t> bits, std::vector<pcm_frame>& frames)
{
    append_bits(bits, d_bits);
    while (d_locked ? follow(frames) : search()) {
    }
    const std::size_t done = std::min(d_resume, d_place);
    d_bits.erase(d_bits.begin(), d_bits.begin() + static_cast<std::ptrdiff_t>(done));
    d_first += done;
    d_place -= done;
    d_resume -= done;
}

void frame_finder::restart()
{
    d_first += d_bits.size();
    d_bits.clear();
    d_place = d_resume = d_delivered = 0;
    d_locked = false;
}

} // namespace gr::aerocpm
