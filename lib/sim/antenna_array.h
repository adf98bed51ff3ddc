// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sim/emulator.h"

namespace gr::aerocpm {

//! An emulated channel for each antenna of a receiver.
class antenna_array
{
public:
    //! `snr` is the SNR at each antenna, as a power ratio.
    antenna_array(std::vector<channel_spec> channels, double snr) : d_heard(channels.size())
    {
        for (channel_spec& channel : channels) {
            channel.snr_db = 10 * std::log10(snr);
            d_emulators.emplace_back(with_usual_input(channel));
        }
    }

    //! Sends samples through every channel, and gives the receiver equally many from each.
    template <typename Receiver>
    void deliver(span<const cfloat> sent, Receiver& listener)
    {
        std::vector<const cfloat*> inputs;
        std::size_t count = SIZE_MAX;
        for (std::size_t a = 0; a < d_heard.size(); ++a) {
            d_emulators[a].push(sent, d_heard[a]);
            inputs.push_back(d_heard[a].data());
            count = std::min(count, d_heard[a].size());
        }
        listener.push(inputs, count);
        for (auto& antenna : d_heard)
            antenna.erase(antenna.begin(), antenna.begin() + static_cast<std::ptrdiff_t>(count));
    }

private:
    std::vector<channel_emulator> d_emulators;
    std::vector<std::vector<cfloat>> d_heard;
};

} // namespace gr::aerocpm
