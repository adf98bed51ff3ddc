// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"
#include "util/span.h"

#include <pybind11/numpy.h>

namespace gr::aerocpm {

template <typename T>
using array = pybind11::array_t<T, pybind11::array::c_style | pybind11::array::forcecast>;

template <typename T>
span<const T> view(const array<T>& values)
{
    return { values.data(), static_cast<std::size_t>(values.size()) };
}

//! Runs `work` without the GIL, and gives NumPy the vector that it returns.
template <typename F>
auto compute(const F& work)
{
    using vector = decltype(work());
    auto result = std::make_unique<vector>();
    {
        const pybind11::gil_scoped_release release;
        *result = work();
    }
    const vector& values = *result;
    const pybind11::capsule owner(result.release(),
                                  [](void* held) { delete static_cast<vector*>(held); });
    return array<typename vector::value_type>(
        static_cast<pybind11::ssize_t>(values.size()), values.data(), owner);
}

using without_gil = pybind11::call_guard<pybind11::gil_scoped_release>;

inline span<const std::uint8_t> bytes_in(std::string_view text)
{
    return { reinterpret_cast<const std::uint8_t*>(text.data()), text.size() };
}

inline pybind11::bytes to_bytes(const std::vector<std::uint8_t>& bytes)
{
    return { reinterpret_cast<const char*>(bytes.data()), bytes.size() };
}

} // namespace gr::aerocpm
