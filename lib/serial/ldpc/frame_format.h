// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/ar4ja.h"
#include "serial/common/stream_waveform.h"

namespace gr::aerocpm {

//! A frame of IRIG 106 Appendix 2-D: a marker, then a codeword under the CCSDS randomiser.
class ldpc_frame_format
{
public:
    explicit ldpc_frame_format(const unframed_spec& spec);

    const ar4ja_matrix& matrix() const { return d_matrix; }
    double code_rate() const
    {
        return static_cast<double>(d_matrix.info_bits) / static_cast<double>(d_matrix.coded_bits);
    }
    std::size_t marker_bits() const { return d_matrix.info_bits / 16; }
    std::size_t frame_bits() const { return 8 * d_blank.size(); }
    //! The frame of the all-zero codeword. Any other frame is its codeword XORed into this one.
    const std::vector<std::uint8_t>& blank() const { return d_blank; }
    bool randomises() const { return d_randomises; }

    /*! The pseudo-symbols of the blank frame, as pam_model defines them.
     *
     * The marker's four forms are these two and their negatives. A mirrored spectrum inverts every
     * second symbol, as does a precoder that takes the marker's first bit for an odd one.
     */
    const std::vector<float>& signs(bool mirrored) const { return d_signs[mirrored ? 1 : 0]; }

    //! The Es/N0 per bit on the air, as a ratio, near which half of the frames decode.
    float threshold() const;

private:
    ar4ja_matrix d_matrix;
    bool d_randomises;
    std::vector<std::uint8_t> d_blank;
    std::array<std::vector<float>, 2> d_signs;
};

/*! Encodes data into frames, precoded for the modulator of uncoded SOQPSK.
 *
 * That modulator includes the differential encoder, which IRIG 106 omits for LDPC. So the framer
 * decodes each frame differentially, and the two operations cancel.
 */
class ldpc_framer : public stream_framer
{
public:
    explicit ldpc_framer(const unframed_spec& spec) : d_format(spec) {}

    //! Appends the frames that are complete.
    void encode(span<const std::uint8_t> data, std::vector<std::uint8_t>& out) override;
    //! Fills the last message with zeros, and adds a byte so that the last pulses are whole.
    void end_burst(std::vector<std::uint8_t>& out) override;

private:
    void send(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& out);

    ldpc_frame_format d_format;
    ar4ja_encoder d_encoder{ d_format.matrix() };
    std::vector<std::uint8_t> d_message, d_frame;
    unsigned d_last_bit = 0;
};

} // namespace gr::aerocpm
