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
    //! The frame from its sync word on, padded with zeros to a whole byte.
    std::vector<std::uint8_t> bytes;
    std::uint64_t first_bit;
    int sync_errors;
    bool flywheel; //!< True if sync_errors exceeds the limit.
    //! True if the sync word is unrecognisable, or some bits come from a code block that failed.
    bool damaged = false;
    std::uint64_t lost_before = 0; //!< The count of lost frames so far.
    //! The bits lost just before this frame, unless the receiver has already reported that gap.
    std::uint64_t unsynchronised_bits = 0;
    std::size_t trailing_zeros = 0; //!< The run of zeros at its end, as received.
    bool consecutive = false; //!< True if it was sent directly after the previous delivered frame.
};

/*! Parses a sync word into bits, one to a byte, from hexadecimal digits or from binary ones after
 * 0b.
 *
 * Case does not matter, nor do separators or a 0x before each group of digits.
 */
std::vector<std::uint8_t> parse_sync_word(const std::string& text);

//! The search, check, lock and flywheel states of a PCM frame synchroniser. frame_synchronizer.h
//! documents the parameters.
class frame_finder
{
public:
    frame_finder(const std::string& sync_word,
                 int frame_bits,
                 int max_errors,
                 int flywheel,
                 int confirmations,
                 bool any_polarity);

    //! Takes bits, one to a byte, and appends the frames that are complete.
    void push(span<const std::uint8_t> bits, std::vector<pcm_frame>& frames);

    //! True if a frame is held until the next sync word confirms its length.
    bool holds_frames() const { return !d_held.empty(); }
    //! Releases the held frame that has a sync word, because the input has paused.
    void pause(std::vector<pcm_frame>& frames) { release(frames, false); }
    //! Ends a burst: the next bits do not continue the stream so far.
    void end_burst(std::vector<pcm_frame>& frames);
    //! Call after end_burst() on a continuous link, with the number of bits sent in the gap.
    void bridge(std::uint64_t bits);
    /*! Says that the bits come from blocks which are filled with zeros at a burst's end, as DQE's.
     *
     * A frame that no sync word follows is then dropped if it ends in a new run of zeros.
     */
    void expect_zero_fill() { d_has_zero_fill = d_is_continuous = true; }
    //! Marks the next `bits` bits as a failed decoder's guess, or if `erased` as not received.
    void distrust(std::uint64_t bits, bool erased);
    //! Drops all held bits and frames, and keeps the counters.
    void restart();

    std::size_t frame_bits() const { return d_length; }

    //! The stream index of the next input bit.
    std::uint64_t position() const { return d_first + d_bits.size(); }

    //! The frames missing between delivered ones, within a burst or across a bridge().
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

    bool resembles_sync(int errors) const;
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
    std::uint64_t d_first = 0; //!< The stream index of d_bits[0].
    std::size_t d_place = 0;   //!< The offset in d_bits of the next frame or search position.
    std::size_t d_resume = 0;  //!< The offset in d_bits just after the last good sync word.
    bool d_locked = false;
    int d_misses = 0;
    bool d_is_first = false; //!< The next frame is the first of its lock.
    sync_spacing d_spacing;
    //! At most one frame with a sync word, then the flywheel's frames.
    std::vector<pcm_frame> d_held;
    std::deque<distrusted_bits> d_distrusted;

    //! The end of the latest frame that was delivered, and of the latest before this burst.
    std::optional<std::uint64_t> d_delivered, d_before_burst;
    // Bits bridged, frames dropped and gaps met since the latest delivered frame.
    std::uint64_t d_bridged = 0, d_dropped = 0;
    bool d_met_gap = false;

    bool d_is_continuous = false, d_has_zero_fill = false;
    std::size_t d_trailing_zeros = 0; //!< Those of the latest delivered frame.
    std::uint64_t d_lost = 0;
};

} // namespace gr::aerocpm
