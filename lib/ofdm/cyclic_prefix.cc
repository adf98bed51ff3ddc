// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/cyclic_prefix.h"

#include "util/check.h"

namespace gr::aerocpm {

cyclic_prefix::cyclic_prefix(int prefix, int ramp, joint kind)
    : d_prefix(in_range("prefix", prefix, 0, 1 << 20)),
      d_kind(kind),
      d_rise(in_range("ramp", ramp, 0, prefix)),
      d_tail(d_rise.size())
{
    for (int i = 0; i < ramp; ++i)
        d_rise[i] = static_cast<float>(0.5 - 0.5 * std::cos(pi * (i + 0.5) / ramp));
}

cfloat* cyclic_prefix::write(span<const cfloat> block, cfloat* out)
{
    cfloat* end = std::copy(block.end() - d_prefix % block.size(), block.end(), out);
    for (std::size_t copy = 0; copy <= d_prefix / block.size(); ++copy)
        end = std::copy(block.begin(), block.end(), end);
    if (d_kind == joint::glide) {
        glide({ out, d_prefix + block.size() });
        return end;
    }
    for (std::size_t i = 0; i < d_rise.size(); ++i) {
        out[i] = out[i] * d_rise[i] + d_tail[i];
        d_tail[i] = block[i] * (1 - d_rise[i]);
    }
    return end;
}

cfloat* cyclic_prefix::write_continuous(span<const cfloat> samples, cfloat* out)
{
    cfloat* const end = std::copy(samples.begin(), samples.end(), out + d_rise.size());
    glide({ out, d_rise.size() + samples.size() });
    return end;
}

//! The glide's phase is the cubic that joins both ends' phase and frequency in the fewest turns.
void cyclic_prefix::glide(span<cfloat> piece)
{
    const auto turns = [](cfloat from, cfloat to) {
        return std::arg(to * std::conj(from)) / (2 * pi);
    };
    const std::size_t ramp = d_rise.size();
    const cfloat next = piece[ramp];
    const auto [before, last] = d_last.value_or(std::array{ next, next });
    const auto steps = static_cast<double>(ramp + 1);
    const double leaving = steps * turns(before, last);
    const double arriving = piece.size() > ramp + 1 ? steps * turns(next, piece[ramp + 1]) : 0;
    const double missing = std::remainder(turns(last, next) - (leaving + arriving) / 2, 1.0);
    for (std::size_t i = 0; i < ramp; ++i) {
        const double t = static_cast<double>(i + 1) / steps;
        piece[i] =
            last * phasor(t * (leaving + t * ((arriving - leaving) / 2 + missing * (3 - 2 * t))));
    }
    d_last = { piece[piece.size() - 2], piece[piece.size() - 1] };
}

cfloat* cyclic_prefix::flush(cfloat* out)
{
    out = d_last ? std::fill_n(out, d_rise.size(), d_last->back())
                 : std::copy(d_tail.begin(), d_tail.end(), out);
    reset();
    return out;
}

} // namespace gr::aerocpm
