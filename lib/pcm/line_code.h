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
    //! "nrz-l", "nrz-m", "nrz-s", "biphase-l", "biphase-m" or "biphase-s"
    explicit line_code(const std::string& name);

    bool biphase;
    bool differential; //!< -M or -S: a bit changes the level, or does not
    bool space;        //!< -S: it is a zero that changes it

    //! On the line, for each bit.
    unsigned chips() const { return biphase ? 2 : 1; }
};

/*! Bits to chips, through RNRZ-L if asked: 15 stages, tapped at 14 and 15. The line starts low.
 *
 * GNU Radio's scrambler_bb delays its output by its register, and so never sends a burst's end.
 */
class line_coder
{
public:
    line_coder(line_code code, bool randomise) : d_code(code), d_randomise(randomise) {}

    //! Of 1 to 8 bits, the first in the top place of those; the chips likewise.
    unsigned encode(unsigned bits, unsigned count);
    //! Appends the chips of whole bytes.
    void encode(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& chips);
    void restart() { d_register = d_level = 0; }

private:
    line_code d_code;
    bool d_randomise;
    unsigned d_register = 0, d_level = 0;
};

//! The LLRs of chips to those of bits.
class soft_line_decoder
{
public:
    soft_line_decoder(line_code code, bool randomise);

    /*! In place. A bi-phase code holds chips back until it has seen which belong together, so the
     * last of a burst must be told.
     */
    void decode(std::vector<float>& llrs, bool ends_burst);
    std::size_t chips_held() const { return d_chips.size(); }
    void restart();

private:
    //! Replaces each LLR by that of its bit's sum with the bits so many places before it.
    struct delayed_sum {
        std::vector<std::size_t> delays; //!< rising
        std::vector<float> past;

        void restart();
        void apply(std::vector<float>& llrs);
    };

    void pair_chips(std::vector<float>& llrs, bool ends_burst);

    line_code d_code;
    bool d_randomise;
    delayed_sum d_changes{ { 1 }, {} }, d_derandomiser{ { 14, 15 }, {} };
    std::vector<float> d_chips;
    bool d_paired = false;
    int d_doubt = 0; //!< a CUSUM of the pairs without a change, against those between the pairs
};

} // namespace gr::aerocpm
