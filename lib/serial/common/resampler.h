// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/filter_ops.h"
#include "serial/common/waveform.h"
#include "serial/common/window_source.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! A window's decisions, modulated again on the received carrier: the equaliser's training signal.
struct remodulation {
    placement where;
    std::size_t window_samples, offset; //!< The window's length, and where `sent` starts in it.
    span<const cfloat> sent;
};

/*! Mixes one antenna's samples down and interpolates them to the working rate.
 *
 * Samples outside the history count as zeros. A window that is read backwards is also conjugated,
 * which turns a CPM with a symmetric pulse into the CPM of the reversed symbols.
 */
class resampler : public window_source
{
public:
    resampler(const waveform& shape, const sample_history& history, std::size_t antenna);

    //! How many stream samples read() needs beyond a window's end.
    std::int64_t margin() const { return static_cast<std::int64_t>(d_filter.taps / 2 + 2); }
    //! The noise power in a working sample, relative to that behind a brick-wall filter.
    float noise_share() const { return d_noise_share; }
    void read(const placement& where, span<cfloat> out) const override { read(where, 1, out); }
    //! Also multiplies the window by `weight`.
    void read(const placement& where, cfloat weight, span<cfloat> out) const;

    //! Returns the DC offset that remains in a forward window's `residual` after its decisions have
    //! been subtracted, or 0 if DC is out of band.
    cfloat dc_in(span<cfloat> residual, const remodulation& decided) const;

    //! The mean power of the stream's own samples between two positions, with their DC.
    float raw_power(double from, double to) const;

    cfloat dc; //!< The DC offset, which is subtracted before mixing.
    time_gate gate;

private:
    const sample_history& d_history;
    std::size_t d_antenna;
    double d_symbol_samples, d_working_samples;
    polyphase_filter d_filter;
    float d_noise_share;
};

} // namespace gr::aerocpm
