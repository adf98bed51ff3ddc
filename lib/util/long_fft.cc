// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/long_fft.h"
#include "util/vector_ops.h"
#include <cstring>

namespace gr::aerocpm {
namespace {

constexpr std::size_t largest_whole = 4096, part_size = 2048;

} // namespace

long_fft::long_fft(std::size_t size, fft::direction way)
    : d_size(size),
      d_part(size > largest_whole ? part_size : size, way)
{
    if (size <= largest_whole)
        return;
    d_in.resize(size);
    d_parts.resize(size);
    for (std::size_t length = size; length > part_size; length /= 2)
        for (std::size_t n = 0; n < length / 2; ++n)
            d_twiddles.push_back(phasor((way == fft::forward ? -1.0 : 1.0) *
                                        static_cast<double>(n) / static_cast<double>(length)));
    for (std::size_t residue = 0; residue < size / part_size; ++residue) {
        std::size_t start = 0; // its bits reversed
        for (std::size_t bit = 1, half = size / 2; half >= part_size; bit *= 2, half /= 2)
            start += (residue & bit) != 0 ? half : 0;
        d_starts.push_back(start);
    }
}

span<cfloat> long_fft::execute()
{
    if (d_in.empty())
        return d_part.execute();
    const cfloat* twiddles = d_twiddles.data();
    for (std::size_t length = d_size; length > part_size; twiddles += length / 2, length /= 2)
        for (std::size_t first = 0; first < d_size; first += length)
            butterflies({ &d_in[first], length }, twiddles);
    for (std::size_t first = 0; first < d_size; first += part_size)
        d_part.execute_on(&d_in[first], &d_parts[first]);

    // Four parts at a time, which fills half a cache line.
    const std::size_t parts = d_starts.size();
    for (std::size_t residue = 0; residue < parts; residue += 4) {
        const cfloat* const a = &d_parts[d_starts[residue]];
        const cfloat* const b = &d_parts[d_starts[residue + 1]];
        const cfloat* const c = &d_parts[d_starts[residue + 2]];
        const cfloat* const d = &d_parts[d_starts[residue + 3]];
        cfloat* out = &d_in[residue];
        for (std::size_t k = 0; k < part_size; ++k, out += parts) {
            std::memcpy(out, a + k, sizeof(cfloat));
            std::memcpy(out + 1, b + k, sizeof(cfloat));
            std::memcpy(out + 2, c + k, sizeof(cfloat));
            std::memcpy(out + 3, d + k, sizeof(cfloat));
        }
    }
    return d_in;
}

} // namespace gr::aerocpm
