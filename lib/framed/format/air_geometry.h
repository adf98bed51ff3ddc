// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/carrier.h"

namespace gr::aerocpm {

/*! The sizes that follow from the carrier, the sample rate and the delay to cover.
 *
 *     burst   = pilot, segment, segment, ...
 *     segment = mark, header, pilot, slot, slot, ...
 *     slot    = data, pilot
 */
struct air_geometry : block_layout {
    explicit air_geometry(const link_spec& spec);

    double sample_rate;
    std::shared_ptr<const carrier> data, header;
    coding_spec header_coding;

    //! The samples from one pilot or mark to the next, with `symbols` symbols between them.
    std::size_t slot_samples(const block_format& format, std::size_t symbols) const
    {
        return format.samples(symbols) + pilot_period();
    }
    std::size_t full_slot_samples() const { return slot_samples(*data, data->slot_symbols()); }
    std::size_t header_slot_samples() const { return slot_samples(*header, header_symbols()); }
    std::size_t header_symbols() const;
    std::size_t segment_samples(std::size_t symbols) const;

    //! The frames in a full segment without time interleaving: the count with the least overhead.
    std::size_t frames_per_segment(std::size_t codeword_symbols) const;
    //! The most slots that the transmitter puts in a segment.
    std::size_t segment_slots() const;

private:
    air_geometry(std::shared_ptr<const carrier> data_carrier, double rate);
};

} // namespace gr::aerocpm
