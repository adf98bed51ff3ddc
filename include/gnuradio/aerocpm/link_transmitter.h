// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Bytes or PDUs to IQ samples in the air format.
 *
 * A byte stream goes out as one burst that ends when the stream does. Each PDU on the
 * `pdus` port, and each packet of a tagged stream, is a burst of its own, of up to 1 MiB.
 * Bursts carry `tx_sob` and `tx_eob`, and `packet_len` if their length is known.
 *
 * With the link's `interleave_s`, a burst goes on for that long after its last frame, and
 * whatever comes meanwhile joins it.
 */
class AEROCPM_API link_transmitter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<link_transmitter>;

    /*!
     * \param amplitude   rms of the output; the default keeps the peaks below one
     * \param length_tag  the tag that marks the input's packets; empty for a plain stream
     * \param idle_s      end a plain stream's burst after this long without input; 0 for never
     */
    static sptr make(const link_spec& link,
                     float amplitude = 0.4F,
                     const std::string& length_tag = "",
                     double idle_s = 0);

    //! The same for an unframed waveform. Each byte goes out most significant bit first.
    static sptr make(const unframed_spec& link,
                     float amplitude = 0.4F,
                     const std::string& length_tag = "",
                     double idle_s = 0);

    /*! For radios that lose samples when they start, or hold some back. Call it before starting.
     *
     * \param lead_in  zeros before a burst that follows silence
     * \param tail     zeros after a burst, cut short if another is ready
     *
     * The zeros lie between `tx_sob` and `tx_eob`, and there is then no `packet_len`.
     */
    virtual void set_padding(int lead_in, int tail) = 0;

    /*! Whether a radio takes the samples at their own rate. Call it before starting.
     *
     * If so, a plain stream's burst also ends when its input is too slow, before the samples run
     * out. Unless this is called, it is assumed where there is padding or an `idle_s`.
     */
    virtual void set_real_time(bool real_time) = 0;

    // These two need frames and air format 2. Call them before starting.

    //! Packets that are waiting share frames and bursts. One that comes alone leaves at once.
    virtual void enable_packing() = 0;
    //! There is one burst, from the start to the input's end. Fill keeps it going in real time.
    virtual void enable_continuous_carrier() = 0;

    //! Gives a coding a name, for set_coding() and the `profile` port. It needs frames.
    virtual void add_coding(const std::string& name, const coding_spec& coding) = 0;
    /*! Changes to that coding between two segments, and loses no data. Safe from any thread.
     *
     * A burst that has a `packet_len` is sent to its end first. An interleaved burst is flushed,
     * and a new one begins. The `profile` port does the same, for a symbol or a pair that ends in
     * one.
     */
    virtual void set_coding(const std::string& name) = 0;

    //! Starts every frame with this payload, for a link test. Call it before starting.
    virtual void set_test_pattern(const std::vector<std::uint8_t>& pattern) = 0;

    virtual std::uint64_t frames_sent() const = 0;

    //! Packets that were empty, too long or not bytes, or that found 64 MiB waiting.
    virtual std::uint64_t packets_refused() const = 0;
};

} // namespace gr::aerocpm
