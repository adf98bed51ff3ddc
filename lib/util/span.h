// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <complex>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace gr::aerocpm {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "bits and bytes are moved as words");

using cfloat = std::complex<float>;

//! Views complex numbers as their real and imaginary parts, interleaved.
inline float* iq_values(cfloat* x) { return reinterpret_cast<float*>(x); }
inline const float* iq_values(const cfloat* x) { return reinterpret_cast<const float*>(x); }

constexpr double pi = 3.14159265358979323846;

//! A view of contiguous items: the part of C++20's std::span that the module needs.
template <typename T>
class span
{
public:
    span() = default;
    span(T* data, std::size_t size) : d_data(data), d_size(size) {}

    template <
        typename C,
        typename = std::enable_if_t<std::is_convertible_v<decltype(std::declval<C&>().data()), T*>>>
    span(C&& container) // NOLINT(bugprone-forwarding-reference-overload): constrained above
        : d_data(container.data()),
          d_size(container.size())
    {
    }

    T* data() const { return d_data; }
    std::size_t size() const { return d_size; }
    bool empty() const { return d_size == 0; }
    T* begin() const { return d_data; }
    T* end() const { return d_data + d_size; }
    T& operator[](std::size_t i) const { return d_data[i]; }
    span first(std::size_t count) const { return { d_data, count }; }
    span subspan(std::size_t offset) const { return { d_data + offset, d_size - offset }; }
    span subspan(std::size_t offset, std::size_t count) const { return { d_data + offset, count }; }

private:
    T* d_data = nullptr;
    std::size_t d_size = 0;
};

//! Returns exp(j 2 pi turns).
inline cfloat phasor(double turns)
{
    const auto radians = static_cast<float>(2 * pi * (turns - std::floor(turns + 0.5)));
    return { std::cos(radians), std::sin(radians) };
}

constexpr std::size_t ceil_div(std::size_t a, std::size_t b) { return (a + b - 1) / b; }

} // namespace gr::aerocpm
