// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "channelizer/subband_filter.h"
#include "stream/raw_samples.h"
#include "util/recycler.h"

#include <functional>

namespace gr::aerocpm {

//! The shared half of a channeliser: it transforms a band, and cuts each subband's slices.
class band_splitter
{
public:
    //! Gets a subband's index and its next slice.
    using consumer = std::function<void(std::size_t, std::shared_ptr<const subband_slice>)>;

    band_splitter(double sample_rate, span<const subband> subbands, int antennas, consumer take);

    std::size_t subbands() const { return d_subbands.size(); }
    const subband_filter& filter(std::size_t index) const { return d_subbands[index].filter; }
    //! Returns the number of this stream's samples that have been pushed.
    std::int64_t position() const { return d_position; }

    //! Takes `count` samples of each antenna.
    void push(raw_samples antennas, std::size_t count);
    //! From the next sample on, the band's centre lies `shift_hz` above where it began.
    void retune(double shift_hz);
    //! Gives the outputs that no later sample can change, without waiting for a whole window.
    void pause();
    //! Gives the outputs up to the stream's end.
    void finish();
    //! Makes the next sample the first of a new stream.
    void restart();

private:
    struct subband_state {
        subband_filter filter;
        recycler<subband_slice> slices{};
        std::int64_t given = 0; //!< The output samples that have been given.
        //! The band's samples from the retune that brought it inside to the one that left it
        //! outside.
        std::int64_t audible_from = 0, audible_until = INT64_MAX;
    };

    void cut_window(const std::function<std::int64_t(const subband_filter&)>& end_of);
    void give(std::size_t index, std::int64_t until, bool is_audible);
    void slide();

    band_windows d_windows;
    std::vector<subband_state> d_subbands;
    consumer d_take;
    fft d_forward;
    std::vector<samples> d_inputs, d_spectra; //!< One window of each antenna.
    std::size_t d_filled = 0;
    std::int64_t d_window = 0, d_position = 0;
    double d_shift = 0; //!< The retune, in turns per sample.
};

//! A whole channeliser on the caller's thread, for simulations and arrays.
class array_channelizer
{
public:
    array_channelizer(double sample_rate, span<const subband> subbands, int antennas);
    array_channelizer(const array_channelizer&) = delete;
    array_channelizer& operator=(const array_channelizer&) = delete;

    //! These append to `outputs`.
    void push(span<const cfloat* const> antennas, std::size_t count)
    {
        d_splitter.push(antennas, count);
    }
    void finish() { d_splitter.finish(); }

    //! Item s * antennas + a is subband s of antenna a. The caller may clear them.
    std::vector<std::vector<cfloat>> outputs;

private:
    void append(std::size_t index, const subband_slice& slice);

    band_splitter d_splitter;
    std::vector<subband_synthesizer> d_synthesizers;
};

} // namespace gr::aerocpm
