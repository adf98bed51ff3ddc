// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! The parity checks of an LDPC code of IRIG 106 Appendix 2-D, the AR4JA family of CCSDS 131.0-B.
 *
 * Each of the standard's M x M blocks is 4 x 4 circulants. The columns are the message, two blocks
 * of parity, and a last block that is not sent.
 */
struct ar4ja_matrix {
    //! Check i of its layer has bit (i + shift) % size of this column of circulants.
    struct circulant {
        std::size_t column, shift;
    };

    //! For 1024 or 4096 bits, at rate 1/2, 2/3 or 4/5.
    ar4ja_matrix(int its_info_bits, double rate);

    std::size_t info_bits, coded_bits;
    std::size_t size, columns; //!< of a circulant, and their number
    std::array<std::vector<circulant>, 12> layers;
};

//! Its systematic encoder. Bytes hold their first bit in the top place.
class ar4ja_encoder
{
public:
    explicit ar4ja_encoder(ar4ja_matrix matrix);

    //! From info_bits / 8 bytes to coded_bits / 8.
    void encode(const std::uint8_t* message, std::uint8_t* coded);

private:
    using words = std::vector<std::uint32_t>;

    //! The four layers of one of the standard's three rows, times d_word.
    const words& syndrome(std::size_t row);
    span<std::uint32_t> parity_block(std::size_t index);
    void add_parity(std::size_t index, const words& value);
    words inverse_column(std::size_t column);
    words times_inverse(const words& x) const;

    ar4ja_matrix d_matrix;
    std::size_t d_words; //!< of a circulant
    words d_word, d_syndrome;
    //! For each column and nibble: the inverse times that nibble, word by word, twice over.
    std::vector<words> d_products;
};

} // namespace gr::aerocpm
