// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <string>
#include <vector>

namespace gr::aerocpm {

struct pcm_frame {
    std::vector<std::uint8_t> bytes; //!< from the sync word on, with the last one filled with zeros
    std::uint64_t first_bit;
    int sync_errors;
    bool flywheel; //!< those were too many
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

    //! The bits that follow do not continue those so far.
    void restart();

    std::size_t frame_bits() const { return d_length; }
    std::size_t sync_bits() const { return d_word.size(); }

    //! The number of the next bit.
    std::uint64_t position() const { return d_first + d_bits.size(); }

    //! Frames between two locks of one burst that it did not deliver.
    std::uint64_t frames_lost() const { return d_lost; }

    //! Whether the last lock was to the inverted sync word.
    bool inverted() const { return d_inverted; }

private:
    int errors_at(std::size_t place, bool inverted) const;
    bool is_confirmed(bool inverted) const;
    bool search();
    bool follow(std::vector<pcm_frame>& frames);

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
    std::uint64_t d_delivered = 0, d_lost = 0; //!< the end of this burst's last frame, if any
};

} // namespace gr::aerocpm
