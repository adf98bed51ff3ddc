// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/sample_history.h"
#include "unframed/waveform.h"
#include "util/filter_ops.h"
#include "util/vector_ops.h"

namespace gr::aerocpm {

//! Where a stretch of symbols is believed to lie in the stream and in the band.
struct placement {
    double position;  //!< in the stream, of the stretch's middle
    double step;      //!< from one symbol to the next; negative to read backwards
    double frequency; //!< at the middle, in turns for each symbol's nominal length
    double drift = 0; //!< of that, from one symbol to the next
};

/*! Brings stretches of the stream to zero frequency and to the working samples a symbol.
 *
 * Read backwards and conjugated, a CPM with a symmetric pulse is that of the symbols in reverse.
 */
class symbol_sampler
{
public:
    symbol_sampler(const waveform& shape, const sample_history& history);

    //! How far beyond a stretch's last sample it reads.
    std::int64_t margin() const { return static_cast<std::int64_t>(d_filter.taps / 2 + 2); }

    //! The noise in a working sample, over that of a filter with square edges.
    float noise_share() const { return d_noise_share; }

    //! What the history does not hold counts as zeros.
    void sample(const placement& where, span<cfloat> out);

    //! The front end's DC that a forward stretch would show as `residue`; 0 if it is out of band.
    cfloat dc_in(const placement& where, span<cfloat> residue) const;

    cfloat dc; //!< to take out

private:
    const sample_history& d_history;
    double d_symbol_samples, d_working_samples;
    polyphase_filter d_filter;
    float d_noise_share;
    std::vector<cfloat> d_mixed;
    std::vector<float> d_radians;
};

} // namespace gr::aerocpm
