// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/ar4ja.h"

#include "util/check.h"

#include <algorithm>
#include <cstring>
#include <map>

namespace gr::aerocpm {
namespace {

// The standard's tables for permutations 1 to 26: theta, and phi for each block size M.
constexpr std::array<int, 26> theta{ 3, 0, 1, 2, 2, 3, 0, 1, 0, 1, 2, 0, 2,
                                     3, 0, 1, 2, 0, 1, 2, 0, 1, 2, 1, 2, 3 };
// clang-format off
const std::map<std::size_t, std::vector<std::array<std::size_t, 4>>> phi{
    { 128, {
        {   1,   0,   0,   0 }, {  22,  27,  12,  13 }, {   0,  30,  30,  19 },
        {  26,  28,  18,  14 }, {   0,   7,  10,  15 }, {  10,   1,  16,  20 },
        {   5,   8,  13,  17 }, {  18,  20,   9,   4 }, {   3,  26,   7,   4 },
        {  22,  24,  15,  11 }, {   3,   4,  16,  17 }, {   8,  12,  18,  20 },
        {  25,  23,   4,   8 }, {  25,  15,  23,  22 }, {   2,  15,   5,  19 },
        {  27,  22,   3,  15 }, {   7,  31,  29,   5 }, {   7,   3,  11,  21 },
        {  15,  29,   4,  17 }, {  10,  21,   8,   9 }, {   4,   2,   2,  20 },
        {  19,   5,  11,  18 }, {   7,  11,  11,  31 }, {   9,  26,   3,  13 },
        {  26,   9,  15,   2 }, {  17,  17,  13,  18 },
    } },
    { 256, {
        {  59,   0,   0,   0 }, {  18,  32,  46,  44 }, {  52,  21,  45,  51 },
        {  23,  36,  27,  12 }, {  11,  30,  48,  15 }, {   7,  29,  37,  12 },
        {  22,  44,  41,   4 }, {  25,  29,  13,   7 }, {  27,  39,   9,   2 },
        {  30,  14,  49,  30 }, {  43,  22,  36,  53 }, {  14,  15,  10,  23 },
        {  46,  48,  11,  29 }, {  62,  55,  18,  37 },
    } },
    { 512, {
        {  16,   0,   0,   0 }, { 103,  53,   8,  35 }, { 105,  74, 119,  97 },
        {   0,  45,  89, 112 }, {  50,  47,  31,  64 }, {  29,   0, 122,  93 },
        { 115,  59,   1,  99 }, {  30, 102,  69,  94 }, {  92,  25,  92, 103 },
        {  78,   3,  47,  91 }, {  70,  88,  11,   3 }, {  66,  65,  31,   6 },
        {  39,  62,  19,  39 }, {  84,  68,  66, 113 }, {  79,  91,  49,  92 },
        {  70,  70,  81, 119 }, {  29, 115,  96,  74 }, {  32,  31,  38,  73 },
        {  45, 121,  83, 116 }, { 113,  45,  42,  31 }, {  86,  56,  58, 127 },
        {   1,  54,  24,  98 }, {  42, 108,  25,  23 }, { 118,  14,  92,  38 },
        {  33,  30,  38,  18 }, { 126, 116, 120,  62 },
    } },
    { 1024, {
        { 160,   0,   0,   0 }, { 241, 182,  35, 162 }, { 185, 249, 167,   7 },
        { 251,  65, 214,  31 }, { 209,  70,  84, 164 }, { 103, 141, 206,  11 },
        {  90, 237, 122, 237 }, { 184,  77,  67, 125 }, { 248,  55, 147, 133 },
        {  12,  12,  54,  99 }, { 111, 227,  23, 105 }, {  66,  42,  93,  17 },
        { 173,  52,  20,  97 }, {  42, 243, 197,  91 },
    } },
    { 2048, {
        { 108,   0,   0,   0 }, { 126, 375, 219, 312 }, { 238, 436,  16, 503 },
        { 481, 350, 263, 388 }, {  96, 260, 415,  48 }, {  28,  84, 403,   7 },
        {  59, 318, 184, 185 }, { 225, 382, 279, 328 },
    } },
};

//! The permutations that are summed in each M x M block of the rate-4/5 matrix, with 0 for the
//! identity. Lower rates leave out the first columns.
const std::array<std::array<std::vector<int>, 11>, 3> blocks{ {
    {{ {},         {},         {},         {},         {},        {},         {},  {},    {0}, {},    {0,1}   }},
    {{ {21,22,23}, {0},        {15,16,17}, {0},        {9,10,11}, {0},        {0}, {0},   {},  {0},   {2,3,4} }},
    {{ {0},        {24,25,26}, {0},        {18,19,20}, {0},       {12,13,14}, {0}, {5,6}, {},  {7,8}, {0}     }},
} };
// clang-format on

std::size_t message_blocks(double rate)
{
    constexpr double rounding = 0.01;
    for (const int count : { 2, 4, 8 })
        if (std::abs(rate - count / (count + 2.0)) < rounding)
            return count;
    refuse("the LDPC code's rate is ", rate, "; it must be 1/2, 2/3 or 4/5");
}

//! XORs `in`, rotated left by `shift` bits, onto `out`. Both hold `count` words, a power of two.
void add_rotated(const std::uint32_t* in, std::size_t count, std::size_t shift, std::uint32_t* out)
{
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t pair = std::uint64_t{ in[(i + shift / 32) & (count - 1)] } << 32U |
                                   in[(i + shift / 32 + 1) & (count - 1)];
        out[i] ^= static_cast<std::uint32_t>(pair << shift % 32 >> 32U);
    }
}

} // namespace

ar4ja_matrix::ar4ja_matrix(int its_info_bits, double rate) : info_bits(its_info_bits)
{
    if (its_info_bits != 1024 && its_info_bits != 4096)
        refuse("info_bits is ", its_info_bits, "; for the LDPC code it must be 1024 or 4096");
    const std::size_t used = message_blocks(rate) + 3;
    const std::size_t m = info_bits / (used - 3);
    coded_bits = info_bits + 2 * m;
    size = m / 4;
    columns = 4 * used;
    for (std::size_t layer = 0; layer < layers.size(); ++layer)
        for (std::size_t block = 0, j = layer % 4; block < used; ++block)
            for (const int k : blocks[layer / 4][blocks[0].size() - used + block])
                layers[layer].push_back(
                    k == 0 ? circulant{ 4 * block + j, 0 }
                           : circulant{ 4 * block + (theta[k - 1] + j) % 4, phi.at(m)[k - 1][j] });
}

ar4ja_encoder::ar4ja_encoder(ar4ja_matrix matrix)
    : d_matrix(std::move(matrix)),
      d_words(d_matrix.size / 32),
      d_word(d_matrix.columns * d_words)
{
    for (std::size_t column = 0; column < 4; ++column) {
        const words first = inverse_column(column);
        for (unsigned nibble = 0; nibble < 16; ++nibble) {
            words product(4 * d_words);
            for (std::size_t row = 0; row < 4; ++row)
                for (std::size_t bit = 0; bit < 4; ++bit)
                    if ((nibble << bit & 8U) != 0)
                        add_rotated(&first[row * d_words],
                                    d_words,
                                    d_matrix.size - bit,
                                    &product[row * d_words]);
            words& interleaved = d_products.emplace_back();
            for (std::size_t i = 0; i < 8 * d_words; ++i)
                interleaved.push_back(product[i % 4 * d_words + i / 4 % d_words]);
        }
    }
}

const ar4ja_encoder::words& ar4ja_encoder::syndrome(std::size_t row)
{
    d_syndrome.assign(4 * d_words, 0);
    for (std::size_t j = 0; j < 4; ++j)
        for (const auto& [column, shift] : d_matrix.layers[4 * row + j])
            add_rotated(&d_word[column * d_words], d_words, shift, &d_syndrome[j * d_words]);
    return d_syndrome;
}

//! XORs `value` onto a block of parity bits. Adding a row's syndrome satisfies that row's checks.
void ar4ja_encoder::add_parity(std::size_t index, const words& value)
{
    std::uint32_t* const block = &d_word[d_matrix.info_bits / 32 + index * 4 * d_words];
    std::transform(value.begin(), value.end(), block, block, std::bit_xor<>());
}

// Returns the first column of one column of circulants of the inverse of I + N. With the middle row
// satisfied, the last row's syndrome is (I + N) times the last parity block. N is nilpotent, so the
// inverse is the sum of the powers of N.
ar4ja_encoder::words ar4ja_encoder::inverse_column(std::size_t column)
{
    words total(4 * d_words);
    words term = total;
    term[column * d_words] = 1U << 31U;
    while (std::any_of(term.begin(), term.end(), [](std::uint32_t word) { return word != 0; })) {
        std::transform(term.begin(), term.end(), total.begin(), total.begin(), std::bit_xor<>());
        std::fill(d_word.begin(), d_word.end(), 0);
        add_parity(2, term);
        add_parity(1, syndrome(1));
        const words& last = syndrome(2);
        std::transform(last.begin(), last.end(), term.begin(), term.begin(), std::bit_xor<>());
    }
    return total;
}

//! Multiplies x by the inverse of I + N, by table look-up on one nibble of every word at a time.
ar4ja_encoder::words ar4ja_encoder::times_inverse(const words& x) const
{
    const std::size_t count = 4 * d_words;
    words result(count);
    words sum;
    words row(d_words);
    for (std::size_t place = 0; place < 32; place += 4) {
        sum.assign(count, 0);
        for (std::size_t w = 0; w < d_words; ++w) {
            std::array<const std::uint32_t*, 4> terms{};
            for (std::size_t j = 0; j < 4; ++j)
                terms[j] =
                    &d_products[16 * j + (x[j * d_words + w] >> (28 - place) & 15U)][count - 4 * w];
#pragma omp simd
            for (std::size_t i = 0; i < count; ++i)
                sum[i] ^= terms[0][i] ^ terms[1][i] ^ terms[2][i] ^ terms[3][i];
        }
        for (std::size_t j = 0; j < 4; ++j) {
            for (std::size_t w = 0; w < d_words; ++w)
                row[w] = sum[4 * w + j];
            add_rotated(row.data(), d_words, d_matrix.size - place, &result[j * d_words]);
        }
    }
    return result;
}

void ar4ja_encoder::encode(const std::uint8_t* message, std::uint8_t* coded)
{
    const auto swap_bytes = [this] {
        for (std::uint32_t& word : d_word)
            word = __builtin_bswap32(word);
    };
    std::fill(d_word.begin(), d_word.end(), 0);
    std::memcpy(d_word.data(), message, d_matrix.info_bits / 8);
    swap_bytes();
    add_parity(1, syndrome(1));
    add_parity(2, times_inverse(syndrome(2)));
    add_parity(1, syndrome(1));
    add_parity(0, syndrome(0));
    swap_bytes();
    std::memcpy(coded, d_word.data(), d_matrix.coded_bits / 8);
}

} // namespace gr::aerocpm
