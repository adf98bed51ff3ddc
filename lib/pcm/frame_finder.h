// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pcm/sync_spacing.h"
#include "util/span.h"

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <vector>

namespace gr::aerocpm {

struct pcm_frame {
    std::vector<std::uint8_t> bytes; //!< from the sync word on, with the last one filled with zeros
    std::uint64_t first_bit;
    int sync_errors;
    bool flywheel;        //!< those were too many
    bool damaged = false; //!< It has no trace of a sync word, or bits of a block that failed.
    std::uint64_t lost_before = 0; //!< The count of lost frames so far.
    //! The length of a loss just before it, unless the receiver has booked that as a gap.
    std::uint64_t unsynchronised_bits = 0;
};

/*! A sync word's bits, one to a byte, from hexadecimal digits or from binary ones after 0b.
 *
 * Case does not matter, nor do separators or a 0x before each group of digits.
 */
std::vector<std::uint8_t> parse_sync_word(const std::string& text);

//! The search, check, lock and flywheel of a PCM frame synchroniser. frame_synchronizer has the
//! rules.
class frame_finder
{
public:
    frame_finder(const std::string& sync_word,
                 int frame_bits,
                 int max_errors,
                 int flywheel,
                 int confirmations,
                 bool any_polarity);

    //! From one bit a byte. Appends the frames that are complete.
    void push(span<const std::uint8_t> bits, std::vector<pcm_frame>& frames);

    //! Whether a frame waits for the next sync word to vouch for its end.
    bool holds_frames() const { return !d_held.empty(); }
    //! The bits have stopped for now, so a frame with a sync word waits no longer.
    void pause(std::vector<pcm_frame>& frames) { release(frames, false); }
    //! The bits that follow do not continue those so far.
    void end_burst(std::vector<pcm_frame>& frames);
    //! After that: the transmitter is continuous, and has sent this many bits meanwhile.
    void bridge(std::uint64_t bits);
    //! The next this many bits are a decoder's guess, or were not heard at all.
    void distrust(std::uint64_t bits, bool erased);
    //! Drops all that it holds. The counters go on.
    void restart();

    std::size_t frame_bits() const { return d_length; }

    //! The number of the next bit.
    std::uint64_t position() const { return d_first + d_bits.size(); }

    //! Frames between two others that it did not deliver, within a burst or across a bridge.
    std::uint64_t frames_lost() const { return d_lost; }

    //! Whether the last lock was to the inverted sync word.
    bool inverted() const { return d_inverted; }
    //! How far apart the sync words lie, if that is not frame_bits(); else 0.
    std::uint64_t other_spacing() const { return d_spacing.other(); }

private:
    struct distrusted_bits {
        std::uint64_t start, end;
        bool erased;
    };

    bool has_trace(int errors) const;
    int errors_at(std::size_t place, bool inverted) const;
    bool is_confirmed(bool inverted) const;
    bool search(std::vector<pcm_frame>& frames);
    void settle_held(bool inverted, std::vector<pcm_frame>& frames);
    bool follow(std::vector<pcm_frame>& frames);
    void release(std::vector<pcm_frame>& frames, bool with_flywheel);
    void deliver(pcm_frame frame, std::vector<pcm_frame>& frames);

    std::vector<std::uint8_t> d_word;
    std::size_t d_length;
    int d_max_errors, d_flywheel, d_confirmations;
    bool d_any_polarity, d_inverted = false;

    std::vector<std::uint8_t> d_bits;
    std::uint64_t d_first = 0; //!< the number of the first of them
    std::size_t d_place = 0;   //!< of the next frame or the next try, among them
    std::size_t d_resume = 0;  //!< just after the last sync word that was right
    bool d_locked = false;
    int d_misses = 0;
    bool d_is_first = false; //!< The next frame is the first of its lock.
    sync_spacing d_spacing;
    std::vector<pcm_frame> d_held; //!< At most one with a sync word, and then the flywheel's.
    std::deque<distrusted_bits> d_distrusted;

    //! The end of the latest frame that was delivered, and of the latest before this burst.
    std::optional<std::uint64_t> d_delivered, d_before_burst;
    // Since that frame.
    std::uint64_t d_bridged = 0, d_dropped = 0;
    bool d_met_gap = false;

    bool d_is_continuous = false;
    std::uint64_t d_lost = 0;
};

} // namespace gr::aerocpm
