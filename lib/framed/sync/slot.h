// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/carrier.h"
#include "framed/sync/channel_tracker.h"
#include "framed/sync/deferred_estimator.h"
#include "framed/sync/dip_finder.h"
#include "framed/sync/erasure_weights.h"

#include <atomic>
#include <chrono>

namespace gr::aerocpm {

//! The noise variance given to a blanked or missing symbol, which makes its LLRs nearly zero.
constexpr float erased_noise = 1e4F;

//! The blocks between two pilots, with everything that a worker thread needs to equalise them.
struct slot {
    channel_tracker::estimate opening, closing;
    std::size_t size = 0, block_symbols = 0; //!< The symbols in the slot, and in a full block.
    std::shared_ptr<const sample_page> received;
    std::vector<erasures> removed; //!< What the conditioner removed from each antenna.

    //! The equalised, unbiased symbols. The buffer is recycled while it is still in the cache.
    mutable std::shared_ptr<samples> symbols;
    mutable std::atomic<std::size_t> symbols_taken{ 0 };
    std::vector<float> noise; //!< The noise variance of each block_format::noise_run() of symbols.
    std::vector<float> symbol_noise; //!< Each symbol's variance; set only after a pulse or a dip.
    //! The capacity in bit/s/Hz of the pilots' band. It is taken midway between a linear
    //! equaliser's and a flat channel's, which is about what turbo equalisation reaches.
    float capacity = 0;

    bool interleaved = false;
    bool heard = false;     //!< True if at least one of the two pilots was detected.
    bool equalised = false; //!< True once a worker has equalised or skipped the slot.
    bool shed = false;      //!< True if the slot was skipped because the receiver was behind.
    std::chrono::steady_clock::time_point queued;

    //! Returns the noise variances of symbols within one block: one for all, or one for each.
    span<const float> noise_of(std::size_t offset, std::size_t count) const
    {
        if (!symbol_noise.empty())
            return { &symbol_noise[offset], count };
        return noise.size() == size ? span<const float>(&noise[offset], count)
                                    : span<const float>(&noise[offset / block_symbols], 1);
    }

    //! Notes that a frame has read `count` symbols. The buffer is recycled once all have been read.
    void release_symbols(std::size_t count) const
    {
        if (symbols_taken.fetch_add(count) + count == size)
            symbols.reset();
    }

    //! Takes the samples between the tracker's previous estimate and its latest.
    void fill(const sample_history& history,
              channel_tracker::estimate previous,
              const channel_tracker& tracker,
              const carrier& format,
              std::size_t count);
};

//! Equalises the slots of one carrier, which must outlive it.
class slot_equalizer
{
public:
    explicit slot_equalizer(const carrier& format, const ce_goal& goal = {});

    //! Equalises the slot, after completing any deferred channel estimates.
    void equalize(slot& work);

    //! Returns one block's spectra and responses, which stay valid until the next call.
    const block_view& view_block(const slot& work, std::size_t block);
    //! Equalises the block of the latest view_block() again. The next call overwrites the result.
    span<const cfloat> symbols_in_view(const slot& work, std::size_t block);

private:
    struct responses {
        channel_tracker::estimate source;
        std::vector<samples> antennas;
        //! The strongest path's share of the power on the worst antenna; used only for skirts.
        float strongest_share = 1;
    };

    void transform(const channel_tracker::estimate& source, responses& into);
    float add_skirts(const impulse_response& channel, span<cfloat> response) const;
    void weigh(slot& work, const dip& weak) const;

    const carrier& d_format;
    fft d_block_dft;
    std::unique_ptr<block_equalizer> d_equalizer;
    fft d_forward; //!< Transforms taps to a response over the pilots' band.
    subcarrier_map d_band;
    responses d_opening, d_closing;
    std::vector<samples> d_spectra;
    std::vector<erasure_weights> d_weights; //!< One for each antenna.
    block_view d_view;
    deferred_estimator d_pilots;
    recycler<samples> d_buffers;
    samples d_block_symbols;
};

} // namespace gr::aerocpm
