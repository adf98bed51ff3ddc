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

cfloat* cyclic_prefix::write(span<const cfloat> block, cfloat* out)
{
    std::copy(block.end() - d_prefix, block.end(), out);
    for (std::size_t i = 0; i < d_rise.size(); ++i) {
        out[i] = out[i] * d_rise[i] + d_tail[i];
        d_tail[i] = block[i] * (1 - d_rise[i]);
    }
    return std::copy(block.begin(), block.end(), out + d_prefix);
}

cfloat* cyclic_prefix::flush(cfloat* out)
{
    out = std::copy(d_tail.begin(), d_tail.end(), out);
    std::fill(d_tail.begin(), d_tail.end(), cfloat());
    return out;
}

} // namespace gr::aerocpm
