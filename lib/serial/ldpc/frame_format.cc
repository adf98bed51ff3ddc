// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/frame_format.h"

#include "util/bits.h"

namespace gr::aerocpm {
namespace {

constexpr std::uint64_t marker = 0xFCB88938D8D76A4FU;

//! The CCSDS randomiser's sequence: eight ones, then s[i] = s[i-1] ^ s[i-3] ^ s[i-5] ^ s[i-8].
void append_ccsds_sequence(std::size_t bytes, std::vector<std::uint8_t>& out)
{
    for (unsigned last = 0xFF; bytes-- > 0;) {
        out.push_back(static_cast<std::uint8_t>(last));
        for (int i = 0; i < 8; ++i)
            last = last << 1U | ((last ^ last >> 2U ^ last >> 4U ^ last >> 7U) & 1U);
    }
}

} // namespace

ldpc_frame_format::ldpc_frame_format(const unframed_spec& spec)
    : d_matrix(spec.code.info_bits, spec.code.rate),
      d_randomises(spec.ccsds_randomise)
{
    for (std::size_t i = 0; i < marker_bits() / 8; ++i) // The marker is A, or A A ~A A.
        d_blank.push_back(
            static_cast<std::uint8_t>((i / 8 == 2 ? ~marker : marker) >> (56 - i % 8 * 8)));
    if (d_randomises)
        append_ccsds_sequence(d_matrix.coded_bits / 8, d_blank);
    d_blank.resize((marker_bits() + d_matrix.coded_bits) / 8);

    std::vector<std::uint8_t> bits(frame_bits());
    unpack_bits(d_blank.data(), bits);
    for (std::size_t n = 0; n < bits.size(); ++n) {
        const float sign = (bits[n] != 0) == (n % 4 < 2) ? 1.0F : -1.0F;
        d_signs[0].push_back(sign);
        d_signs[1].push_back(n % 2 == 0 ? sign : -sign);
    }
}

float ldpc_frame_format::threshold() const
{
    const double rate = code_rate();
    // The parabola is fitted to the three code rates' thresholds.
    const double ebn0_db = 1 + 3 * (rate - 0.5) + 9 * std::pow(rate - 0.5, 2);
    return static_cast<float>(rate * std::pow(10, ebn0_db / 10));
}

//! Appends b[i] = d[i] ^ d[i-1], inverted for even i.
void ldpc_framer::send(span<const std::uint8_t> bytes, std::vector<std::uint8_t>& out)
{
    const auto precode = [](unsigned before, unsigned byte) {
        return static_cast<std::uint8_t>(byte ^ (before << 7U | byte >> 1U) ^ 0xAAU);
    };
    out.resize(out.size() + bytes.size());
    std::uint8_t* const sent = &out[out.size() - bytes.size()];
    sent[0] = precode(d_last_bit, bytes[0]);
    std::transform(bytes.begin(), bytes.end() - 1, bytes.begin() + 1, sent + 1, precode);
    d_last_bit = bytes[bytes.size() - 1] & 1U;
}

void ldpc_framer::encode(span<const std::uint8_t> data, std::vector<std::uint8_t>& out)
{
    const std::size_t size = d_format.matrix().info_bits / 8;
    while (!data.empty()) {
        const std::size_t count = std::min(size - d_message.size(), data.size());
        d_message.insert(d_message.end(), data.begin(), data.begin() + count);
        data = data.subspan(count);
        if (d_message.size() < size)
            return;
        d_frame.assign(d_format.blank().size(), 0);
        d_encoder.encode(d_message.data(), &d_frame[d_format.marker_bits() / 8]);
        d_message.clear();
        std::transform(d_frame.begin(),
                       d_frame.end(),
                       d_format.blank().begin(),
                       d_frame.begin(),
                       std::bit_xor<>());
        send(d_frame, out);
    }
}

void ldpc_framer::end_burst(std::vector<std::uint8_t>& out)
{
    if (!d_message.empty())
        encode(std::vector<std::uint8_t>(d_format.matrix().info_bits / 8 - d_message.size()), out);
    constexpr std::uint8_t unlike_the_marker = 0x69; // No form of the marker starts so.
    send({ &unlike_the_marker, 1 }, out);
    d_last_bit = 0;
}

} // namespace gr::aerocpm
