// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/qam.h"

#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {

qam::qam(const std::string& name)
    : d_axes(name == "bpsk" ? 1 : 2),
      d_axis_bits(name == "64qam"   ? 3
                  : name == "16qam" ? 2
                                    : 1),
      d_unit(std::sqrt(3.0F / static_cast<float>(d_axes * ((1U << 2 * d_axis_bits) - 1))))
{
    if (d_axis_bits == 1 && name != "bpsk" && name != "qpsk")
        refuse(
            "modulation is '", name, "'; it must be bpsk, qpsk, 16qam or 64qam, or in a link cpm");
    for (int bits = 0; bits < 1 << d_axis_bits; ++bits) {
        int level = 0;
        for (int b = 0; b < d_axis_bits; ++b)
            level = ((1 << b) - level) * ((bits >> b & 1) != 0 ? 1 : -1);
        d_levels.push_back(d_unit * static_cast<float>(level));
    }
}

void qam::map(const std::uint8_t* bits, span<cfloat> symbols) const
{
    const auto level = [&] {
        return d_levels[pack_word(std::exchange(bits, bits + d_axis_bits), d_axis_bits, 1)];
    };
    for (cfloat& symbol : symbols) {
        symbol = level();
        if (d_axes == 2)
            symbol.imag(level());
    }
}

//! Folded at the threshold of one bit, an axis is a smaller one whose sign is the next bit.
template <int AxisBits>
void qam::demap_axes(span<const cfloat> symbols, span<const float> noise, float* llrs) const
{
    const std::size_t noise_step = noise.size() > 1 ? 1 : 0;
    const float to_units = 1 / d_unit;
    const float gain = 4 * d_unit * d_unit;
    const auto axis = [&llrs](float y, float weight) {
#pragma GCC unroll 3
        for (int half = 1 << (AxisBits - 1); half > 0; half /= 2) {
            float beyond = std::abs(y);
            for (int edge = 2; edge < 2 * half; edge += 2)
                beyond += 0.5F * (std::abs(y) - static_cast<float>(edge) +
                                  std::abs(std::abs(y) - static_cast<float>(edge)));
            *llrs++ = weight * std::copysign(beyond, y);
            y = static_cast<float>(half) - std::abs(y);
        }
    };
    const bool both = d_axes == 2;
    for (std::size_t i = 0; i < symbols.size(); ++i) {
        const float weight = gain / noise[i * noise_step];
        axis(symbols[i].real() * to_units, weight);
        if (both)
            axis(symbols[i].imag() * to_units, weight);
    }
}

void qam::demap(span<const cfloat> symbols, span<const float> noise, float* llrs) const
{
    if (d_axis_bits == 1)
        demap_axes<1>(symbols, noise, llrs);
    else if (d_axis_bits == 2)
        demap_axes<2>(symbols, noise, llrs);
    else
        demap_axes<3>(symbols, noise, llrs);
}

//! Only the two nearest levels count, which makes it a logistic curve between them.
float qam::denoise(span<cfloat> symbols, float noise_variance) const
{
    const auto outermost = static_cast<float>((1 << d_axis_bits) - 2);
    float variance = 0;
    const auto expected = [&](float x) {
        const float between =
            std::fmin(std::fmax(2 * std::round(x / d_unit / 2), -outermost), outermost) * d_unit;
        const float llr = 4 * d_unit * (x - between) / noise_variance;
        const float lean =
            std::abs(llr) < 12 ? 2 / (1 + std::exp(-llr)) - 1 : std::copysign(1.0F, llr);
        variance += 1 - lean * lean;
        return between + lean * d_unit;
    };
    for (cfloat& symbol : symbols)
        symbol = { expected(symbol.real()), d_axes == 2 ? expected(symbol.imag()) : 0 };
    return variance * d_unit * d_unit / static_cast<float>(symbols.size());
}

} // namespace gr::aerocpm
