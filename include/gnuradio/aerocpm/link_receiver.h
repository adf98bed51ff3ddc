// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/aerocpm/receiver_base.h>
#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! IQ samples in the air format, from one input for each antenna, to bytes and PDUs.
 *
 * The output has the bytes of every good frame, in order, and must be connected. The `pdus`
 * port has every whole packet. For displays, `symbols` and `channel` have the equalised symbols
 * and the channel's gain in dB as PDUs, ten times a second.
 */
class AEROCPM_API link_receiver : public receiver_base<framed_stats>
{
public:
    using sptr = std::shared_ptr<link_receiver>;

    /*!
     * \param other_codings  codings to recognise beside the link's own
     * \param threads        the number of threads that equalise and decode: 1 to 64
     * \param live           true to drop frames rather than hold back a source that cannot wait
     * \param length_tag     the key of the length tag on each packet of the output; empty for none
     * \param format         of the inputs' samples
     */
    static sptr make(const link_spec& link,
                     const std::vector<coding_spec>& other_codings = {},
                     int antennas = 1,
                     int threads = 1,
                     bool live = false,
                     const std::string& length_tag = "",
                     sample_format format = sample_format::cf32);

    //! Sets the codings that the `reports` port may recommend. Call it before starting.
    virtual void set_ladder(const std::vector<rung>& ladder) = 0;

    //! Counts bit errors against this payload, which starts every frame. Call it before starting.
    virtual void set_test_pattern(const std::vector<std::uint8_t>& pattern) = 0;
};

} // namespace gr::aerocpm
