// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/qam.h"

#include "dsp/vector_ops.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

//! Demaps one axis recursively: folding it about one bit's threshold leaves a smaller axis, whose
//! sign is the next bit.
template <int Bits>
inline void demap_axis(float y, float weight, float* llrs)
{
    const float size = std::abs(y);
    const auto beyond = [size](float edge) { return 0.5F * (size - edge + std::abs(size - edge)); };
    float sum = size;
    if constexpr (Bits > 1)
        sum += beyond(2);
    if constexpr (Bits > 2)
        sum += beyond(4) + beyond(6);
    *llrs = weight * std::copysign(sum, y);
    if constexpr (Bits > 1)
        demap_axis<Bits - 1>((1 << (Bits - 1)) - size, weight, llrs + 1);
}

} // namespace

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

template <int AxisBits>
void qam::demap_axes(span<const cfloat> symbols, span<const float> noise, float* llrs) const
{
    const float to_units = 1 / d_unit;
    const float gain = 4 * d_unit * d_unit;
    const float* const values = as_floats(symbols).data();
    if (noise.size() == 1 && d_axes == 2) { // This case has its own loop, which vectorises.
        const float weight = gain / noise[0];
        const std::size_t count = 2 * symbols.size();
        for (std::size_t i = 0; i < count; ++i)
            demap_axis<AxisBits>(values[i] * to_units, weight, llrs + i * AxisBits);
        return;
    }
    const std::size_t noise_step = noise.size() > 1 ? 1 : 0;
    const bool both = d_axes == 2;
    for (std::size_t i = 0; i < symbols.size(); ++i, llrs += both ? 2 * AxisBits : AxisBits) {
        const float weight = gain / noise[i * noise_step];
        demap_axis<AxisBits>(values[2 * i] * to_units, weight, llrs);
        if (both)
            demap_axis<AxisBits>(values[2 * i + 1] * to_units, weight, llrs + AxisBits);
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

//! Only the two nearest levels are considered, so the mean is a logistic curve between them.
float qam::denoise(span<cfloat> symbols, float noise_variance) const
{
    const auto outermost = static_cast<float>((1 << d_axis_bits) - 2);
    float variance = 0;
    const auto expected = [&](float x) {
        const float between =
            std::fmin(std::fmax(2 * std::round(x / d_unit / 2), -outermost), outermost) * d_unit;
        const float llr = 4 * d_unit * (x - between) / noise_variance;
        const float soft_sign =
            std::abs(llr) < 12 ? 2 / (1 + std::exp(-llr)) - 1 : std::copysign(1.0F, llr);
        variance += 1 - soft_sign * soft_sign;
        return between + soft_sign * d_unit;
    };
    for (cfloat& symbol : symbols)
        symbol = { expected(symbol.real()), d_axes == 2 ? expected(symbol.imag()) : 0 };
    return variance * d_unit * d_unit / static_cast<float>(symbols.size());
}

} // namespace gr::aerocpm
