// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <vector>

namespace gr::aerocpm {

//! A band in which a search has failed, and for how many windows to leave it alone.
struct backoff {
    std::size_t antenna;
    double frequency;
    float power;
    int failures = 0, wait = 0;

    //! Call it once for each window.
    bool is_due() { return wait-- <= 0; }
};

//! Search back-off, which keeps a steady spur from using all the CPU time.
class backoff_list
{
public:
    //! A band with another frequency or power is a new one.
    backoff& at(std::size_t antenna, double frequency, float power)
    {
        constexpr double same_frequency = 0.15; // turns a symbol
        constexpr float same_power = 0.2F;      // as a share
        constexpr std::size_t most = 16;        // twice the candidates of two antennas' scans
        for (backoff& each : d_bands)
            if (each.antenna == antenna && std::abs(each.frequency - frequency) < same_frequency &&
                std::abs(each.power - power) < same_power * power)
                return each;
        if (d_bands.size() == most)
            d_bands.erase(d_bands.begin());
        return d_bands.emplace_back(backoff{ antenna, frequency, power });
    }

    void clear() { d_bands.clear(); }

private:
    std::vector<backoff> d_bands;
};

} // namespace gr::aerocpm
