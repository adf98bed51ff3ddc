// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/api.h>
#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/block.h>

namespace gr::aerocpm {

/*! Modulates bytes or PDUs into IQ samples.
 *
 * A byte stream goes out as one burst that ends when the stream does. Each PDU on the `pdus` port,
 * and each packet of a tagged stream, is a burst of its own, of up to 1 MiB. Bursts carry `tx_sob`
 * and `tx_eob`, and `packet_len` if their length is known.
 *
 * With time interleaving, a burst goes on for `interleave_s` after its last frame, and data that
 * comes meanwhile joins the same burst.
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

    //! Makes a transmitter for an unframed waveform. Each byte goes out most significant bit first.
    static sptr make(const unframed_spec& link,
                     float amplitude = 0.4F,
                     const std::string& length_tag = "",
                     double idle_s = 0);

    /*! Pads bursts for a radio that loses or holds back samples. Call it before starting.
     *
     * \param lead_in  zeros before a burst that follows silence
     * \param tail     zeros after a burst, cut short if another is ready
     *
     * The zeros lie between `tx_sob` and `tx_eob`, and there is then no `packet_len`.
     */
    virtual void set_padding(int lead_in, int tail) = 0;

    /*! Says whether a radio takes the samples at their own rate. Call it before starting.
     *
     * In real time, a plain stream's burst also ends when the input is too slow, before the radio
     * runs out of samples. By default, real time is assumed if there is padding or an `idle_s`.
     */
    virtual void set_real_time(bool real_time) = 0;

    // Packing and a continuous carrier need a framed link. Enable them before starting.

    //! Lets waiting packets share frames and bursts. A lone packet still leaves at once.
    virtual void enable_packing() = 0;
    //! Sends a single burst until the input ends, with fill in real time whenever data is lacking.
    virtual void enable_continuous_carrier() = 0;

    //! Names a coding, for set_coding() and the `profile` port. The link must be framed.
    virtual void add_coding(const std::string& name, const coding_spec& coding) = 0;
    /*! Changes to the named coding between two segments, and loses no data. Thread-safe.
     *
     * A burst that has a `packet_len` is sent to its end first. An interleaved burst is flushed,
     * and a new one begins. The `profile` port takes the name as a symbol, or as a pair that ends
     * in one.
     */
    virtual void set_coding(const std::string& name) = 0;

    //! Starts every frame with this payload, for a link test. Call it before starting.
    virtual void set_test_pattern(const std::vector<std::uint8_t>& pattern) = 0;

    virtual std::uint64_t frames_sent() const = 0;

    //! Counts the packets that were empty, too long or not bytes, or that found 64 MiB queued.
    virtual std::uint64_t packets_refused() const = 0;
};

} // namespace gr::aerocpm
