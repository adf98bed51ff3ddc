// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/air_format.h"
#include "link/codec.h"
#include "link/slot.h"
#include <optional>

namespace gr::aerocpm {

//! One codeword on its way through the receiver.
struct received_frame {
    const codec* coding = nullptr;
    std::uint32_t sequence = 0;
    std::int64_t position = 0; //!< stream index at which its first block starts
    std::vector<std::shared_ptr<const slot>> slots;
    std::size_t offset = 0; //!< of its first symbol in the first slot

    channel_tracker::estimate channel; //!< empty if nothing was heard
    std::vector<std::uint8_t> word;    //!< the decoder's last guess, unsealed
    std::optional<fragment> content;   //!< empty if it was lost
    int iterations = 0;
    bool predicted = false; //!< its header was lost, so it may never have been sent
    bool shed = false;      //!< lost for lack of time
    bool done = false;
};

} // namespace gr::aerocpm
