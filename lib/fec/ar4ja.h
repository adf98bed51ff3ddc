// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <array>
#include <cstdint>
#include <vector>

namespace gr::aerocpm {

/*! The parity checks of an LDPC code of IRIG 106 Appendix 2-D, the AR4JA family of CCSDS 131.0-B
 * (Divsalar, Dolinar, Jones and Andrews 2009, "Capacity-approaching protograph codes").
 *
 * Each of the standard's M x M blocks is 4 x 4 circulants. The columns are the message, two blocks
 * of parity, and a last block that is not sent.
 */
struct ar4ja_matrix {
    //! Check i of the circulant's layer covers bit (i + shift) % size of column `column`.
    struct circulant {
        std::size_t column, shift;
    };

    //! Accepts 1024 or 4096 information bits, at rate 1/2, 2/3 or 4/5.
    ar4ja_matrix(int its_info_bits, double rate);

    std::size_t info_bits, coded_bits;
    //! The size of a circulant, and the number of columns of circulants.
    std::size_t size, columns;
    std::array<std::vector<circulant>, 12> layers;
};

//! The systematic encoder of an AR4JA code. Bytes are packed most significant bit first.
class ar4ja_encoder
{
public:
    explicit ar4ja_encoder(ar4ja_matrix matrix);

    //! Encodes info_bits / 8 bytes into coded_bits / 8 bytes.
    void encode(const std::uint8_t* message, std::uint8_t* coded);

private:
    using words = std::vector<std::uint32_t>;

    //! Multiplies d_word by one of the standard's three block rows, which has four layers.
    const words& syndrome(std::size_t row);
    void add_parity(std::size_t index, const words& value);
    words inverse_column(std::size_t column);
    words times_inverse(const words& x) const;

    ar4ja_matrix d_matrix;
    std::size_t d_words; //!< The number of 32-bit words in a circulant's row.
    words d_word, d_syndrome;
    //! For each column and nibble, the inverse of I + N times that nibble. The four circulants'
    //! words are interleaved, and stored twice so that a rotation is an offset.
    std::vector<words> d_products;
};

} // namespace gr::aerocpm
