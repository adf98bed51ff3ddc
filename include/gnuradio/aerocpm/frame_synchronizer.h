// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/frame_counter.h>

namespace gr::aerocpm {

/*! PCM frame synchroniser: bits, one to a byte, to PDUs on the `pdus` port.
 *
 * A PDU is a whole frame from its sync word on. Its metadata has `bit`, the number of its first
 * bit; `rx_time`, from the input's tags or else from the stream's start; `sync_errors`;
 * `flywheel`, which is true if the sync word had too many errors; `damaged`; and `consecutive`,
 * which is true if nothing is missing since the previous frame. A `burst_start` tag restarts the
 * search.
 *
 * A frame within which the bits have slipped is dropped, so each frame waits for the next sync
 * word.
 */
class AEROCPM_API frame_synchronizer : virtual public frame_counter
{
public:
    using sptr = std::shared_ptr<frame_synchronizer>;

    /*!
     * \param sync_word      8 to 128 bits: hexadecimal, or binary after 0b
     * \param frame_bits     the frame's length, including the sync word: up to 2^20
     * \param max_errors     the bit errors allowed in a sync word: up to a quarter of its bits
     * \param flywheel       frames in a row without a sync word to keep, if one follows: 0 to 64
     * \param confirmations  further sync words that a lock needs: 0 to 16, and 0 for lone frames.
     *                       The frames before the lock are delivered too.
     * \param any_polarity   also lock to the inverted sync word, and then invert the frames
     */
    static sptr make(const std::string& sync_word,
                     int frame_bits,
                     double bit_rate,
                     int max_errors = 0,
                     int flywheel = 2,
                     int confirmations = 1,
                     bool any_polarity = false);
};

} // namespace gr::aerocpm
