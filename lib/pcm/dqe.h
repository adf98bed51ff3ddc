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
    //! A multiple of 16, from 1024 to 16384.
    explicit dqe_writer(int payload_bits);

    //! These append the blocks that are complete. The second takes up to 64 bits, from the top.
    void write(span<const float> llrs, std::vector<std::uint8_t>& out);
    void write(std::uint64_t bits,
               std::size_t count,
               double error_probability,
               std::vector<std::uint8_t>& out);
    //! Fills the block with zeros. Its quality is that of the other bits.
    void flush(std::vector<std::uint8_t>& out);

    std::size_t bits_held() const { return d_bits.size(); }
    std::size_t payload_bits() const { return d_payload_bits; }

private:
    std::size_t d_payload_bits;
    std::vector<std::uint8_t> d_bits;
    double d_errors = 0; //!< expected among them
};

//! Finds the blocks in such a stream, and their size.
class dqe_reader
{
public:
    struct block {
        span<const std::uint8_t> payload;
        double error_probability;
    };

    void push(span<const std::uint8_t> bytes);
    void end() { d_ended = true; }
    //! It is valid until the next push.
    std::optional<block> next();

    //! 0 until it is known.
    std::size_t payload_bits() const { return 8 * d_payload_bytes; }
    //! Those that were part of no whole block.
    std::uint64_t bytes_skipped() const { return d_skipped; }

private:
    bool has_header(std::size_t place) const;
    //! A header there, or the stream's end.
    bool has_boundary(std::size_t place) const;
    bool starts_block();

    std::vector<std::uint8_t> d_bytes;
    std::size_t d_place = 0, d_payload_bytes = 0;
    bool d_ended = false, d_in_step = false;
    std::uint64_t d_skipped = 0;
};

} // namespace gr::aerocpm
