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

//! The variance of a symbol that was blanked or never heard. It leaves an LLR near zero.
constexpr float erased_noise = 1e4F;

//! The blocks between two pilots: all that is needed to equalise them, on any thread.
struct slot {
    channel_tracker::estimate opening, closing;
    std::size_t size = 0, block_symbols = 0; //!< in all, and in a full block
    std::shared_ptr<const sample_page> received;
    std::vector<erasures> removed; //!< by the conditioner, for each antenna

    //! Equalised and unbiased. They are given back while they are still in the cache.
    mutable std::shared_ptr<samples> symbols;
    mutable std::atomic<std::size_t> symbols_taken{ 0 };
    std::vector<float> noise;        //!< their variance, once for each block_format::noise_run()
    std::vector<float> symbol_noise; //!< for each symbol, if a pulse or a dip makes them differ
    //! Bits for each symbol: midway between a linear equaliser's and a flat channel's, which is
    //! about what turbo equalisation reaches.
    float capacity = 0;

    bool interleaved = false;
    bool heard = false;     //!< otherwise there is nothing to equalise
    bool equalised = false; //!< or passed over
    bool shed = false;      //!< passed over for lack of time
    std::chrono::steady_clock::time_point queued;

    //! The variances of symbols within one block.
    span<const float> noise_of(std::size_t offset, std::size_t count) const
    {
        if (!symbol_noise.empty())
            return { &symbol_noise[offset], count };
        return noise.size() == size ? span<const float>(&noise[offset], count)
                                    : span<const float>(&noise[offset / block_symbols], 1);
    }

    //! A frame has no more use for so many of its symbols.
    void let_go(std::size_t count) const
    {
        if (symbols_taken.fetch_add(count) + count == size)
            symbols.reset();
    }

    //! Takes the samples between the tracker's previous estimate and its latest.
    void fill(const sample_history& history,
              channel_tracker::estimate previous,
              const channel_tracker& tracker,
              const block_format& format,
              std::size_t count);
};

//! Equalises the slots of one carrier.
class slot_equalizer
{
public:
    explicit slot_equalizer(const carrier& format, const ce_goal& goal = {});

    //! It also completes the slot's estimates, if they were deferred.
    void equalize(slot& work);

    //! It holds until the next call.
    const block_view& view_block(const slot& work, std::size_t block);
    //! That block's symbols once more. They hold as long.
    span<const cfloat> symbols_in_view(const slot& work, std::size_t block);

private:
    struct responses {
        channel_tracker::estimate source;
        std::vector<samples> antennas;
        float strongest_share = 1; //!< the least of the antennas', if there are skirts
    };

    void transform(const channel_tracker::estimate& source, responses& into);
    float add_skirts(const impulse_response& channel, span<cfloat> response) const;
    void erase_blanked(slot& work) const;
    void weigh_dips(slot& work);
    void weigh(slot& work, const dip_finder::dip& weak) const;

    block_layout d_layout;
    block_format d_format;
    bool d_time_symbols;
    block_demodulator d_demodulator;
    std::unique_ptr<block_equalizer> d_equalizer;
    fft d_forward; //!< of the band
    subcarrier_map d_band;
    responses d_opening, d_closing;
    std::vector<samples> d_spectra;
    std::vector<erasure_weights> d_weights; //!< for each antenna; at first for one
    block_view d_view;
    deferred_estimator d_pilots;
    dip_finder d_dips;
    recycler<samples> d_buffers;
    samples d_again;
};

} // namespace gr::aerocpm
