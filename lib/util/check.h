// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace gr::aerocpm {

//! Throws std::invalid_argument (ValueError in Python) with the parts as its message.
template <typename... Parts>
[[noreturn]] void refuse(Parts... parts)
{
    std::ostringstream message;
    message.precision(12);
    (message << ... << parts);
    throw std::invalid_argument(message.str());
}

//! Returns the value if it lies in [low, high]. Refuses any other value, and NaN.
template <typename T>
T in_range(const char* name, T value, double low, double high)
{
    const auto x = static_cast<double>(value);
    if (!(x >= low && x <= high))
        refuse(name, " is ", value, "; it must be from ", low, " to ", high);
    return value;
}

inline float checked_noise_variance(float value)
{
    return in_range("noise_variance", value, 1e-12, 1e12);
}

} // namespace gr::aerocpm
