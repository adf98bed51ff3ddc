// SPDX-License-Identifier: GPL-3.0-or-later
//
// Gaussian noise by the ziggurat method (Marsaglia and Tsang 2000, "The ziggurat method for
// generating random variables"). Layers of equal area cover the density, so nearly every draw needs
// one comparison. The tails are exact, which error rates of 1e-9 depend on. The standard library's
// generator is several times slower, and differs between libraries.
#include "channel/noise.h"

#include <array>

namespace gr::aerocpm {
namespace {

constexpr std::size_t layers = 256;
constexpr double tail_start = 3.6541528853610088;

double density(double x) { return std::exp(-x * x / 2); }

//! The half-width of each layer, from the base up.
std::array<float, layers + 1> make_edges()
{
    const double area = tail_start * density(tail_start) +
                        std::sqrt(pi / 2) * std::erfc(tail_start / std::sqrt(2.0));
    std::array<float, layers + 1> edges{ static_cast<float>(area / density(tail_start)) };
    double x = tail_start;
    for (std::size_t i = 1; i < layers; ++i) {
        edges[i] = static_cast<float>(x);
        x = std::sqrt(std::max(-2 * std::log(area / x + density(x)), 0.0));
    }
    return edges;
}

const std::array<float, layers + 1> edges = make_edges();

float draw_in_layer(std::uint32_t bits)
{
    return (static_cast<float>(static_cast<std::int32_t>(bits) >> 8) + 0.5F) * 0x1p-23F *
           edges[bits % layers];
}

bool inside(std::uint32_t bits, float x) { return std::abs(x) < edges[bits % layers + 1]; }

[[gnu::noinline]] float draw_slowly(std::uint32_t bits, splitmix64& random)
{
    for (;; bits = static_cast<std::uint32_t>(random.next())) {
        const float x = draw_in_layer(bits);
        const std::size_t layer = bits % layers;
        if (inside(bits, x))
            return x;
        while (layer == 0) {
            const double beyond = -std::log(random.uniform()) / tail_start;
            if (-2 * std::log(random.uniform()) > beyond * beyond)
                return std::copysign(static_cast<float>(tail_start + beyond), x);
        }
        const double floor = density(edges[layer]);
        if (floor + random.uniform() * (density(edges[layer + 1]) - floor) < density(x))
            return x;
    }
}

inline cfloat normal_pair(splitmix64& random)
{
    const std::uint64_t word = random.next();
    const auto normal = [&](std::uint32_t bits) {
        const float x = draw_in_layer(bits);
        return inside(bits, x) ? x : draw_slowly(bits, random);
    };
    const float re = normal(static_cast<std::uint32_t>(word));
    return { re, normal(static_cast<std::uint32_t>(word >> 32)) };
}

} // namespace

cfloat gaussian(splitmix64& random) { return normal_pair(random) * std::sqrt(0.5F); }

void add_noise(span<cfloat> signal, double power, splitmix64& random)
{
    const auto deviation = static_cast<float>(std::sqrt(power / 2));
    for (cfloat& x : signal)
        x += deviation * normal_pair(random);
}

} // namespace gr::aerocpm
