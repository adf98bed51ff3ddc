// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/framed_signal.h"
#include "framed/format/user_band.h"
#include "framed/sync/acquisition.h"
#include "util/random.h"
#include <limits>

namespace gr::aerocpm {
namespace {

//! The number of samples over which a CPM's spectrum is measured.
constexpr std::size_t measured_samples = 4096;

//! In Rayleigh fading, 1 bin in 30,000 of a CPM's spectrum exceeds this multiple of the median.
constexpr float peak_ratio = 30;

/*! The largest power ratio between one peak of a fading channel and the rest of the band, for a
 * signal that spans many fades and for one that spans few. A weaker interferer is left to the
 * equaliser, which measures it in the pilots.
 */
constexpr float wide_fade_ratio = 1.5F, narrow_fade_ratio = 4;
constexpr double many_fades = 30;

//! The channel may raise a residual carrier's power over its sidebands by up to this factor.
constexpr float carrier_margin = 3;

//! A CPM that is narrower than this share of the pilots' band looks like a narrowband interferer.
constexpr double least_width = 1.0 / 12;

//! Returns the equivalent bandwidth of a CPM, as a fraction of the CPM's own sample rate.
double width_of(codec& coding)
{
    std::vector<cfloat> signal;
    std::vector<std::uint8_t> word(ceil_div(coding.info_bits(), 8));
    for (splitmix64 random(0); signal.size() < measured_samples;) {
        random.scramble(word);
        signal.resize(signal.size() + coding.symbols());
        coding.encode(word, &signal[signal.size() - coding.symbols()]);
    }
    return measure_widths({ signal.data(), measured_samples }).equivalent;
}

} // namespace

wanted_signal wanted_signal_of(const air_geometry& geometry, span<codec> codings)
{
    const carrier& data = *geometry.data;
    wanted_signal wanted;
    wanted.bandwidth = 1 / geometry.oversampling;
    wanted.max_offset = acquisition::max_offset * wanted.bandwidth;
    wanted.peak_ratio = peak_ratio;
    wanted.least_fade_width =
        1 / static_cast<double>(std::max(geometry.prefix, geometry.pilot_body() / 8));

    const double symbol_rate =
        data.continuous ? 1 : static_cast<double>(data.symbols) / static_cast<double>(data.body);
    double narrowest = wanted.bandwidth;
    for (codec& coding : codings)
        if (coding.cpm() && data.has_time_symbols())
            narrowest = std::min(narrowest, symbol_rate * width_of(coding));
    wanted.fade_ratio =
        narrowest > many_fades * wanted.least_fade_width ? wide_fade_ratio : narrow_fade_ratio;
    // A running median follows any spectral hump that is wider than half of the median's window.
    wanted.smooth_width = std::min(wanted.bandwidth / 2, 1.5 * narrowest);

    if (narrowest < least_width * wanted.bandwidth) {
        wanted.line_reach = wanted.bandwidth / 2 + *wanted.max_offset;
        wanted.line_ratio = std::numeric_limits<float>::infinity();
    } else if (const double share = data.residual_carrier(); share > 0) {
        wanted.line_reach = *wanted.max_offset;
        wanted.line_ratio = static_cast<float>(carrier_margin * share / (1 - share));
    }

    // The exciser's FFT frame is several pilots long, so that a chirp does not look like a moving
    // tone. Its hop is still shorter than the shortest burst, which has four chirps and a header.
    for (wanted.frame = 1024; wanted.frame < 4 * geometry.pilot_body();)
        wanted.frame *= 2;
    wanted.longest_pulse = geometry.pilot_body();
    return wanted;
}

wanted_signal wanted_signal_of(const link_spec& link)
{
    const air_geometry geometry(unshared(link));
    codec coding(link.coding, *geometry.data);
    return wanted_signal_of(geometry, { &coding, 1 });
}

} // namespace gr::aerocpm
