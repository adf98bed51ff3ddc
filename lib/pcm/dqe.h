// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/span.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::aerocpm {

/*! Data quality encapsulation, IRIG 106 Appendix 2-G.
 *
 * Each block is the words FAC4, an ID of zero and the data quality metric (DQM), then its payload.
 */
class dqe_writer
{
public:
    //! `payload_bits` is a multiple of 16, from 1024 to 16384.
    explicit dqe_writer(int payload_bits);

    //! Both overloads append complete blocks to `out`. The second takes a word's top `count` bits.
    void write(span<const float> llrs, std::vector<std::uint8_t>& out);
    void write(std::uint64_t bits,
               std::size_t count,
               double error_probability,
               std::vector<std::uint8_t>& out);
    //! Pads the current block with zeros and appends it. The padding does not affect the DQM.
    void flush(std::vector<std::uint8_t>& out);

    std::size_t bits_held() const { return d_bits.size(); }
    std::size_t payload_bits() const { return d_payload_bits; }

private:
    std::size_t d_payload_bits;
    std::vector<std::uint8_t> d_bits;
    double d_errors = 0; //!< The expected number of errors in d_bits.
};

//! Finds the blocks of a DQE stream, and their size. Blocks may start at any bit, and have any ID.
class dqe_reader
{
public:
    struct block {
        span<const std::uint8_t> payload;
        double error_probability;
    };

    void push(span<const std::uint8_t> bytes);
    void end() { d_ended = true; }
    /*! Returns the next block, which is valid until the next call. A block with no header after it
     * may have lost bits on the line, and is rated as poor.
     *
     * \param waits  if true, a block is held back until the next header or the stream's end
     *               arrives
     */
    std::optional<block> next(bool waits);

    //! The payload size, or 0 until it is known.
    std::size_t payload_bits() const { return d_payload_bits; }
    //! The number of bytes that were part of no whole block.
    std::uint64_t bytes_skipped() const { return d_skipped + d_skipping / 8; }

private:
    // A `place` is a bit offset into d_bytes.
    unsigned word_at(std::size_t place) const;
    bool has_header(std::size_t place) const;
    bool is_confirmed(std::size_t payload_bits) const;
    bool starts_block();

    std::vector<std::uint8_t> d_bytes, d_payload;
    std::size_t d_place = 0, d_payload_bits = 0;
    bool d_ended = false, d_in_step = false;
    std::uint64_t d_skipped = 0;  //!< The bytes skipped before the latest block.
    std::uint64_t d_skipping = 0; //!< The bits skipped since the latest block.
};

} // namespace gr::aerocpm
