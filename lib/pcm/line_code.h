// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <string>
#include <vector>

namespace gr::aerocpm {

/*! A PCM code of IRIG 106 Chapter 4, as editions from 1996 on name them.
 *
 * A bi-phase code is the NRZ code of its letter, with the second half of each bit inverted.
 */
struct line_code {
    //! `name` is "nrz-l", "nrz-m", "nrz-s", "biphase-l", "biphase-m" or "biphase-s".
    explicit line_code(const std::string& name);

    bool biphase;
    bool differential; //!< True for -M and -S, which send a bit as a change of level or none.
    bool space;        //!< True for -S, where a zero changes the level.

    //! The number of chips on the line for each bit.
    unsigned chips() const { return biphase ? 2 : 1; }
};

/*! Encodes bits as chips, optionally after RNRZ-L (15 stages, taps 14 and 15). The line starts low.
 *
 * GNU Radio's scrambler_bb is not used: it delays its output by its register's length, and so
 * never sends a burst's end.
 */
class line_coder
{
public:
    line_coder(line_code code, bool randomise) : d_code(code), d_randomise(randomise) {}

    //! Encodes the low `count` bits, 1 to 8. Both bits and chips go most significant first.
    unsigned encode(unsigned bits, unsigned count);
    //! Appends the chips of whole bytes.
    void encode(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& chips);
    void restart() { d_register = d_level = 0; }

private:
    line_code d_code;
    bool d_randomise;
    unsigned d_register = 0, d_level = 0;
};

//! Decodes the LLRs of a line code's chips to the LLRs of its bits.
class soft_line_decoder
{
public:
    soft_line_decoder(line_code code, bool randomise) : d_code(code), d_randomise(randomise) {}

    //! Decodes in place. A bi-phase decoder holds chips back until it knows their pairing, so set
    //! `ends_burst` on a burst's last call.
    void decode(std::vector<float>& llrs, bool ends_burst);
    std::size_t chips_held() const { return d_chips.size(); }
    void restart() { *this = { d_code, d_randomise }; }

private:
    //! Replaces each LLR by that of its bit XORed with the bits at each of `delays` before it.
    struct delayed_sum {
        std::vector<std::size_t> delays; //!< In bits, ascending.
        std::vector<float> past;

        void apply(std::vector<float>& llrs);
    };

    void pair_chips(std::vector<float>& llrs, bool ends_burst);

    line_code d_code;
    bool d_randomise;
    delayed_sum d_changes{ { 1 }, {} }, d_derandomiser{ { 14, 15 }, {} };
    std::vector<float> d_chips;
    bool d_paired = false;
    //! A CUSUM of missing mid-bit transitions less missing transitions between bits. It grows when
    //! the pairing has slipped.
    int d_slip_sum = 0;
};

} // namespace gr::aerocpm
