// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <chrono>
#include <thread>

//! Paces a mock radio's transfers by the steady clock, which simulated_clock.cc replaces.
class radio_clock
{
public:
    //! Returns once the next transfer, which lasts `seconds`, is due.
    void wait_for_transfer(double seconds)
    {
        d_due += std::chrono::nanoseconds(static_cast<long long>(1e9 * seconds));
        while (std::chrono::steady_clock::now() < d_due)
            std::this_thread::sleep_for(d_due - std::chrono::steady_clock::now());
    }

private:
    std::chrono::steady_clock::time_point d_due = std::chrono::steady_clock::now();
};
