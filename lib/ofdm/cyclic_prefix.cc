// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/cyclic_prefix.h"

#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {

cyclic_prefix::cyclic_prefix(int prefix, int ramp)
    : d_prefix(in_range("prefix", prefix, 0, 1 << 20)),
      d_rise(in_range("ramp", ramp, 0, prefix)),
      d_tail(d_rise.size())
{
    for (int i = 0; i < ramp; ++i)
        d_rise[i] = static_cast<float>(0.5 - 0.5 * std::cos(pi * (i + 0.5) / ramp));
}

void cyclic_prefix::append(span<const cfloat> block, std::vector<cfloat>& out)
{
    const std::size_t start = out.size();
    out.insert(out.end(), block.end() - d_prefix, block.end());
    out.insert(out.end(), block.begin(), block.end());
    for (std::size_t i = 0; i < d_rise.size(); ++i) {
        out[start + i] = out[start + i] * d_rise[i] + d_tail[i];
        d_tail[i] = block[i] * (1 - d_rise[i]);
    }
}

void cyclic_prefix::flush(std::vector<cfloat>& out)
{
    out.insert(out.end(), d_tail.begin(), d_tail.end());
    std::fill(d_tail.begin(), d_tail.end(), cfloat());
}

} // namespace gr::aerocpm
