// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/frame_counter.h>

namespace gr::aerocpm {

/*! Encodes bits as the chips of a PCM line code, both one to a byte. A bi-phase code makes two
 * chips of each bit.
 *
 * `line_code` is as in unframed_spec. With `randomise`, RNRZ-L comes first.
 */
class AEROCPM_API line_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<line_encoder>;
    static sptr make(const std::string& line_code, bool randomise = false);
};

//! Decodes a PCM line code, from the chips' LLRs to the bits' LLRs. The decoder restarts at each
//! `burst_start` tag, and passes the tag on.
class AEROCPM_API line_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<line_decoder>;
    static sptr make(const std::string& line_code, bool randomise = false);
};

/*! Packs LLRs, ln(P(1) / P(0)), into the bytes of IRIG 106's data quality encapsulation (DQE).
 *
 * A burst's last block is filled with zeros. `payload_bits` is a multiple of 16 from 1024 to 16384.
 * A bit's tags go on the first byte of its block. Given the `bit_rate`, each block also has the
 * `rx_time` of its first bit.
 */
class AEROCPM_API dqe_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<dqe_encoder>;
    static sptr make(int payload_bits = 4096, double bit_rate = 0);
};

/*! Aligns several DQE streams of one transmission by their bits, and takes the best of each.
 *
 * The streams may start and end anywhere, have gaps, and differ in polarity and block size.
 */
class AEROCPM_API best_source_selector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<best_source_selector>;

    /*!
     * \param sources     1 to 16
     * \param output      "dqe", "bytes", or "bits" with one to a byte
     * \param patience_s  how long to wait for a live source that has fallen silent, up to 60; 0
     *                    waits for ever, and holds back 2^22 bits or more of each source until all
     *                    sources end
     */
    static sptr make(int sources = 2, const std::string& output = "dqe", double patience_s = 0);

    virtual std::vector<source_stats> stats() const = 0;
};

/*! Packs bits, one to a byte, into the packets of a Chapter 10 recording. chapter10_sink wraps this
 * block, and supplies the TMATS text.
 *
 * With a sync word it packs the frames that it finds, in either polarity, as frame_synchronizer
 * would. Without one it writes all bits in throughput mode. Times are those of the `rx_time` tags.
 */
class AEROCPM_API chapter10_packer : virtual public frame_counter
{
public:
    using sptr = std::shared_ptr<chapter10_packer>;

    /*!
     * \param packet_bytes  the largest packet, unless one frame needs more: 64 to 524288
     * \param epoch_s       is added to times before 1973, such as a radio's own count from zero
     * \param live          when the input pauses for 0.3 s, the data so far comes out, and time
     *                      packets follow by the times on the `time` port
     */
    static sptr make(const std::string& tmats,
                     double bit_rate,
                     const std::string& sync_word,
                     int frame_bits,
                     int max_errors,
                     int confirmations,
                     int packet_bytes,
                     double epoch_s,
                     bool live);
};

} // namespace gr::aerocpm
