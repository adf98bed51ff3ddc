// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <cstring>

namespace gr::aerocpm {

/*! The SplitMix64 generator (Steele, Lea and Flood 2014, "Fast splittable pseudorandom number
 * generators").
 *
 * The interleavers and the whitening sequence come from this generator, so it is part of the air
 * format and must never change. It also gives the same simulations on every standard library.
 */
class splitmix64
{
public:
    explicit splitmix64(std::uint64_t seed) : d_state(seed) {}

    //! Each `stream` gives an unrelated sequence under the same seed.
    splitmix64(std::uint64_t seed, std::uint64_t stream)
        : d_state(splitmix64(splitmix64(seed).next() ^ stream).next())
    {
    }

    std::uint64_t next()
    {
        d_state += 0x9E3779B97F4A7C15U;
        std::uint64_t z = d_state;
        z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
        z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
        return z ^ (z >> 31);
    }

    //! Draws a number uniformly from (0, 1).
    double uniform() { return (static_cast<double>(next() >> 11) + 0.5) * 0x1p-53; }

    //! XORs the sequence onto the bytes, each word's least significant byte first.
    void scramble(span<std::uint8_t> bytes)
    {
        std::size_t i = 0;
        for (std::uint64_t word = 0; i + 8 <= bytes.size(); i += 8) {
            std::memcpy(&word, &bytes[i], 8);
            word ^= next();
            std::memcpy(&bytes[i], &word, 8);
        }
        for (std::uint64_t word = i < bytes.size() ? next() : 0; i < bytes.size(); ++i, word >>= 8)
            bytes[i] ^= static_cast<std::uint8_t>(word);
    }

private:
    std::uint64_t d_state;
};

} // namespace gr::aerocpm
