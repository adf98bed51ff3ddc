// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/block_format.h"
#include "ofdm/mmse_equalizer.h"
#include "sync/channel_tracker.h"

#include <chrono>

namespace gr::aerocpm {

//! The blocks between two pilots: all that is needed to equalise them, on any thread.
struct slot {
    channel_tracker::estimate opening, closing;
    std::size_t size = 0, block_symbols = 0; //!< in all, and in a full block
    std::shared_ptr<const sample_page> received;

    samples symbols;          //!< equalised, unbiased
    std::vector<float> noise; //!< their variance, by block

    bool heard = false;     //!< otherwise there is nothing to equalise
    bool equalised = false; //!< or passed over
    bool shed = false;      //!< passed over for lack of time
    std::chrono::steady_clock::time_point queued;

    //! Takes the samples between the tracker's previous estimate and its latest.
    void fill(const sample_history& history,
              channel_tracker::estimate previous,
              const channel_tracker& tracker,
              const block_format& format,
              std::size_t count);
};

//! Equalises the slots with one format of block.
class slot_equalizer
{
public:
    slot_equalizer(const block_layout& layout, const block_format& format);

    void equalize(slot& work);

    //! Equalises a stretch of a slot again, as codeword_part::equalize does.
    float
    equalize_again(const slot& work, std::size_t offset, span<cfloat> symbols, float variance);

private:
    struct responses {
        channel_tracker::estimate source;
        std::vector<samples> antennas;
    };

    void transform(const channel_tracker::estimate& source, responses& into);
    //! Sets d_views to a block, and returns its delay in items of the inverse DFT.
    double view_block(const slot& work, std::size_t block);
    void add_skirts(const impulse_response& channel, span<cfloat> response) const;
    float finish_block(double delay, const cfloat* known, float power, cfloat* symbols);

    block_layout d_layout;
    block_format d_format;
    float d_dilution; //!< the kept bins for each one of the band
    block_demodulator d_demodulator;
    fft d_forward, d_inverse; //!< of the band, and of the kept bins
    subcarrier_map d_band;
    float d_unitary;
    responses d_opening, d_closing;
    std::vector<samples> d_spectra;
    std::vector<antenna_view> d_views;
};

} // namespace gr::aerocpm
