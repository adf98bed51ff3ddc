// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_format.h"
#include "framed/format/codec.h"
#include "framed/format/symbol_dealer.h"
#include "framed/sync/slot.h"
#include <boost/container/small_vector.hpp>
#include <optional>

namespace gr::aerocpm {

//! A run of a codeword's symbols that lies in one slot.
struct frame_part {
    std::shared_ptr<const slot> home; //!< null if they were not heard
    std::uint32_t offset, count;

    bool missing() const { return !home || home->shed; }
};

//! One codeword on its way through the receiver.
struct received_frame {
    const codec* coding = nullptr;
    std::uint8_t version = 1;
    std::optional<symbol_dealer> dealer; //!< if it is interleaved
    std::uint32_t seed = 0;              //!< of its CRC and whitening
    std::uint32_t sequence = 0;          //!< only a guess if it is interleaved and predicted
    std::int64_t position = 0;           //!< stream index of its first block; 0 if unheard
    bool follows = false;                //!< it was sent right after the frame before it
    boost::container::small_vector<frame_part, 3> parts; //!< none if too little was heard
    std::size_t spare = 0; //!< how many more symbols it could do without

    std::chrono::steady_clock::time_point queued;

    channel_tracker::estimate channel; //!< empty if nothing was heard
    std::vector<std::uint8_t> word;    //!< if it was lost, the decoder's last guess, unsealed
    std::optional<fragment> content;   //!< empty if it was lost
    int iterations = 0;
    float capacity = 0;     //!< the mean of its slots'
    bool predicted = false; //!< its header was lost, so it may never have been sent
    bool shed = false;      //!< lost for lack of time
    bool done = false;

    bool interleaved() const { return dealer.has_value(); }
    //! Its payload, or the best guess at it if it was lost. Empty if it was not decoded.
    span<const std::uint8_t> best_payload() const
    {
        if (content)
            return content->payload;
        return word.empty()
                   ? span<const std::uint8_t>()
                   : span<const std::uint8_t>(&word[1], frame_capacity(coding->info_bits()));
    }
    bool is_fill() const { return content && content->fill; }
};

} // namespace gr::aerocpm
