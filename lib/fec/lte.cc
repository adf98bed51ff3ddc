// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/lte.h"

#include "util/check.h"

#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

//! Table 5.1.3-3: f1 and f2 for each block size.
constexpr std::array<std::int16_t, 376> coefficients{
    3,   10,  7,   12,  19,  42,  7,   16,  7,   18,  11,  20,  5,   22,  11,  24,  7,   26,  41,
    84,  103, 90,  15,  32,  9,   34,  17,  108, 9,   38,  21,  120, 101, 84,  21,  44,  57,  46,
    23,  48,  13,  50,  27,  52,  11,  36,  27,  56,  85,  58,  29,  60,  33,  62,  15,  32,  17,
    198, 33,  68,  103, 210, 19,  36,  19,  74,  37,  76,  19,  78,  21,  120, 21,  82,  115, 84,
    193, 86,  21,  44,  133, 90,  81,  46,  45,  94,  23,  48,  243, 98,  151, 40,  155, 102, 25,
    52,  51,  106, 47,  72,  91,  110, 29,  168, 29,  114, 247, 58,  29,  118, 89,  180, 91,  122,
    157, 62,  55,  84,  31,  64,  17,  66,  35,  68,  227, 420, 65,  96,  19,  74,  37,  76,  41,
    234, 39,  80,  185, 82,  43,  252, 21,  86,  155, 44,  79,  120, 139, 92,  23,  94,  217, 48,
    25,  98,  17,  80,  127, 102, 25,  52,  239, 106, 17,  48,  137, 110, 215, 112, 29,  114, 15,
    58,  147, 118, 29,  60,  59,  122, 65,  124, 55,  84,  31,  64,  17,  66,  171, 204, 67,  140,
    35,  72,  19,  74,  39,  76,  19,  78,  199, 240, 21,  82,  211, 252, 21,  86,  43,  88,  149,
    60,  45,  92,  49,  846, 71,  48,  13,  28,  17,  80,  25,  102, 183, 104, 55,  954, 127, 96,
    27,  110, 29,  112, 29,  114, 57,  116, 45,  354, 31,  120, 59,  610, 185, 124, 113, 420, 31,
    64,  17,  66,  171, 136, 209, 420, 253, 216, 367, 444, 265, 456, 181, 468, 39,  80,  27,  164,
    127, 504, 143, 172, 43,  88,  29,  300, 45,  92,  157, 188, 47,  96,  13,  28,  111, 240, 443,
    204, 51,  104, 51,  212, 451, 192, 257, 220, 57,  336, 313, 228, 271, 232, 179, 236, 331, 120,
    363, 244, 375, 248, 127, 168, 31,  64,  33,  130, 43,  264, 33,  134, 477, 408, 35,  138, 233,
    280, 357, 142, 337, 480, 37,  146, 71,  444, 71,  120, 37,  152, 39,  462, 127, 234, 39,  158,
    39,  80,  31,  96,  113, 902, 41,  166, 251, 336, 43,  170, 21,  86,  43,  174, 45,  176, 45,
    178, 161, 120, 89,  182, 323, 184, 47,  186, 23,  94,  47,  190, 263, 480
};

constexpr int columns = 32;

//! Table 5.1.4-1 is the reversal of five bits.
int permuted_column(int column)
{
    int reversed = 0;
    for (int bit = 0; bit < 5; ++bit)
        reversed = reversed << 1 | (column >> bit & 1);
    return reversed;
}

} // namespace

std::vector<int> lte_block_sizes()
{
    std::vector<int> sizes;
    for (int k = 40; k <= 6144; k += k < 512 ? 8 : k < 1024 ? 16 : k < 2048 ? 32 : 64)
        sizes.push_back(k);
    return sizes;
}

std::vector<std::int32_t> qpp_permutation(int size)
{
    const std::vector<int> sizes = lte_block_sizes();
    const auto found =
        std::lower_bound(sizes.begin(), sizes.end(), in_range("info_bits", size, 40, 6144));
    if (*found != size)
        refuse("info_bits is ",
               size,
               "; the turbo code's nearest sizes are ",
               found[-1],
               " and ",
               *found);
    const std::int16_t* const f = &coefficients[2 * (found - sizes.begin())];
    std::vector<std::int32_t> permutation;
    for (std::int64_t i = 0; i < size; ++i)
        permutation.push_back(static_cast<std::int32_t>((f[0] + f[1] * i) * i % size));
    return permutation;
}

std::vector<std::int32_t> lte_rate_matching_order(int size)
{
    const int rows = (size + 4 + columns - 1) / columns;
    const int cells = rows * columns;
    const int dummies = cells - size - 4;
    std::vector<std::int32_t> order;
    for (int step = 0; step < 3 * cells; ++step) {
        const int place = (2 * rows + step) % (3 * cells);
        const int stream = place < cells ? 0 : 1 + (place - cells) % 2;
        const int k = place < cells ? place : (place - cells) / 2;
        const int cell = (permuted_column(k / rows) + columns * (k % rows) + stream / 2) % cells;
        if (cell >= dummies)
            order.push_back(3 * (cell - dummies) + stream);
    }
    return order;
}

} // namespace gr::aerocpm
