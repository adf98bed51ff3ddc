// SPDX-License-Identifier: GPL-3.0-or-later
#include "pcm/line_code.h"

#include "util/check.h"

#include <algorithm>
#include <cstring>

namespace gr::aerocpm {
namespace {

constexpr float certain_zero = -1e9F;

//! The bi-phase decoder chooses a burst's chip pairing within pairing_chips chips, or as soon as
//! one pairing leads by clear_lead bits.
constexpr std::size_t pairing_chips = 1024;
constexpr int clear_lead = 8;

//! The LLR of the XOR of two bits, by the min-sum rule. It works on the floats' bit patterns so
//! that it vectorises. An XOR of one always gives an LLR above zero.
float sum_llr(float a, float b)
{
    std::int32_t x = 0;
    std::int32_t y = 0;
    std::memcpy(&x, &a, sizeof(x));
    std::memcpy(&y, &b, sizeof(y));
    const std::int32_t least = std::min(x & INT32_MAX, y & INT32_MAX);
    constexpr std::int32_t just_above_zero = 0x30000000; // 5e-10
    x = (x > 0) != (y > 0) ? std::max(least, just_above_zero) : least | INT32_MIN;
    std::memcpy(&a, &x, sizeof(x));
    return a;
}

} // namespace

line_code::line_code(const std::string& name)
    : biphase(name.rfind("biphase-", 0) == 0),
      differential(!name.empty() && name.back() != 'l'),
      space(!name.empty() && name.back() == 's')
{
    const std::string letter = !differential ? "l" : space ? "s" : "m";
    if (name != (biphase ? "biphase-" : "nrz-") + letter)
        refuse("line_code is '",
               name,
               "'; it must be nrz-l, nrz-m, nrz-s, biphase-l, biphase-m or biphase-s");
}

unsigned line_coder::encode(unsigned bits, unsigned count)
{
    const unsigned all = (1U << count) - 1;
    bits &= all;
    if (d_randomise) {
        bits ^= (d_register >> (14 - count) ^ d_register >> (15 - count)) & all;
        d_register = d_register << count | bits;
    }
    if (d_code.differential) {
        bits ^= d_code.space ? all : 0;
        for (const unsigned shift : { 1U, 2U, 4U })
            bits ^= bits >> shift;
        bits ^= d_level * all;
        d_level = bits & 1U;
    }
    if (!d_code.biphase)
        return bits;
    unsigned chips = 0;
    for (unsigned place = count; place-- > 0;)
        chips = chips << 2U | ((bits >> place & 1U) + 1);
    return chips;
}

void line_coder::encode(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& chips)
{
    if (!d_randomise && !d_code.differential && !d_code.biphase) {
        chips.insert(chips.end(), bytes.begin(), bytes.end());
        return;
    }
    for (const std::uint8_t byte : bytes) {
        const unsigned made = encode(byte, 8);
        if (d_code.biphase)
            chips.push_back(static_cast<std::uint8_t>(made >> 8U));
        chips.push_back(static_cast<std::uint8_t>(made));
    }
}

void soft_line_decoder::delayed_sum::apply(std::vector<float>& llrs)
{
    past.resize(delays.back(), certain_zero); // The line is low before a burst.
    past.insert(past.end(), llrs.begin(), llrs.end());
    for (const std::size_t delay : delays)
        std::transform(llrs.begin(),
                       llrs.end(),
                       past.data() + (delays.back() - delay),
                       llrs.begin(),
                       [](float a, float b) { return sum_llr(a, b); });
    past.erase(past.begin(), past.begin() + static_cast<std::ptrdiff_t>(llrs.size()));
}

//! Pairs bi-phase chips into bits. The level changes in the middle of every bit, but between two
//! bits only now and then.
void soft_line_decoder::pair_chips(std::vector<float>& llrs, bool ends_burst)
{
    d_chips.insert(d_chips.end(), llrs.begin(), llrs.end());
    llrs.clear();
    const auto against = [this](std::size_t i) {
        const auto stays = [this](std::size_t k) {
            return d_chips[k] * d_chips[k + 1] > 0 ? 1 : 0;
        };
        return stays(i) - (i + 2 < d_chips.size() ? stays(i + 1) : 0);
    };
    std::size_t i = 0;
    if (!d_paired) {
        int lead = 0;
        for (; i + 2 < std::min(d_chips.size(), pairing_chips) && std::abs(lead) < clear_lead;
             i += 2)
            lead += against(i);
        if (std::abs(lead) < clear_lead && d_chips.size() < pairing_chips && !ends_burst)
            return;
        d_paired = true;
        i = lead > 0 ? 1 : 0;
    }
    while (i + (ends_burst ? 1 : 2) < d_chips.size()) {
        llrs.push_back((d_chips[i] - d_chips[i + 1]) / 2);
        d_slip_sum = std::max(d_slip_sum + against(i), 0);
        const bool slipped = d_slip_sum >= 2 * clear_lead;
        d_slip_sum = slipped ? 0 : d_slip_sum;
        i += slipped ? 1 : 2;
    }
    d_chips.erase(d_chips.begin(),
                  ends_burst ? d_chips.end() : d_chips.begin() + static_cast<std::ptrdiff_t>(i));
}

void soft_line_decoder::decode(std::vector<float>& llrs, bool ends_burst)
{
    if (d_code.biphase)
        pair_chips(llrs, ends_burst);
    if (d_code.differential)
        d_changes.apply(llrs);
    if (d_code.space)
        std::transform(llrs.begin(), llrs.end(), llrs.begin(), std::negate<>());
    if (d_randomise)
        d_derandomiser.apply(llrs);
}

} // namespace gr::aerocpm
