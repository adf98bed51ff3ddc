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
    std::shared_ptr<const slot> source; //!< Null if the symbols were not received.
    std::uint32_t offset, count;

    bool missing() const { return !source || source->shed; }
};

//! One codeword on its way through the receiver.
struct received_frame {
    const codec* coding = nullptr;
    std::uint8_t version = latest_air_format;
    std::optional<symbol_dealer> dealer; //!< Set if the frame is interleaved.
    std::uint32_t seed = 0;              //!< The seed of the CRC and the whitening.
    std::uint32_t sequence = 0; //!< Only a guess if the frame is interleaved and predicted.
    std::int64_t position = 0;  //!< The sample index of the first block; 0 if unknown.
    bool follows = false;       //!< True if no frame is missing just before this one.
    //! Empty if too few symbols were received to decode the frame.
    boost::container::small_vector<frame_part, 3> parts;
    std::size_t spare_symbols = 0; //!< The received symbols beyond the fewest that could decode.

    std::chrono::steady_clock::time_point queued;

    channel_tracker::estimate channel; //!< Null if no symbols were received.
    std::vector<std::uint8_t> word;    //!< For a lost frame, the decoder's last guess, unsealed.
    std::optional<fragment> content;   //!< Empty if the frame was lost.
    int iterations = 0;
    float capacity = 0;     //!< The mean capacity of the frame's slots, in bits per symbol.
    bool predicted = false; //!< True if the header was lost, so the frame may not exist.
    bool shed = false;      //!< True if the frame was lost because the receiver was behind.
    bool done = false;

    bool interleaved() const { return dealer.has_value(); }
    //! Returns the payload, or a lost frame's best guess; nothing if the decoder never saw it.
    span<const std::uint8_t> best_payload() const
    {
        if (content)
            return content->payload;
        if (word.empty())
            return {};
        return { &word[1], frame_capacity(coding->info_bits()) };
    }
    bool is_fill() const { return content && content->fill; }
};

} // namespace gr::aerocpm
