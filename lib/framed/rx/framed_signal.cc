// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/framed_signal.h"
#include "framed/sync/acquisition.h"
#include "util/random.h"
#include <limits>

namespace gr::aerocpm {
namespace {

//! Samples of a CPM whose spectrum is measured.
constexpr std::size_t measured_samples = 4096;

//! In Rayleigh fading, a CPM's spectrum passes this many times its median in 1 cell of 30,000.
constexpr float peak_ratio = 30;

/*! The most power that one peak of a fading channel holds, over the rest's, in a signal that spans
 * many fades and in one that spans few. The equaliser copes with an interferer below that, which it
 * measures in the pilots. */
constexpr float wide_fade_ratio = 1.5F, narrow_fade_ratio = 4;
constexpr double many_fades = 30;

//! A residual carrier may be this many times stronger, against its sidebands, than it was sent.
constexpr float carrier_margin = 3;

//! A CPM that is narrower than this share of the pilots' band looks like a narrowband interferer.
constexpr double least_width = 1.0 / 12;

//! The width of a CPM's spectrum, over the rate of its own samples.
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
    // A median follows any hump that is over half as wide as its own window.
    wanted.smooth_width = std::min(wanted.bandwidth / 2, 1.5 * narrowest);

    if (narrowest < least_width * wanted.bandwidth) {
        wanted.line_reach = wanted.bandwidth / 2 + *wanted.max_offset;
        wanted.line_ratio = std::numeric_limits<float>::infinity();
    } else if (const double share = data.residual_carrier(); share > 0) {
        wanted.line_reach = *wanted.max_offset;
        wanted.line_ratio = static_cast<float>(carrier_margin * share / (1 - share));
    }

    // A frame is several pilots long, so that a chirp does not look like a moving tone. But the
    // shortest burst, with four chirps and a header, is longer than the exciser's hop.
    for (wanted.frame = 1024; wanted.frame < 4 * geometry.pilot_body();)
        wanted.frame *= 2;
    wanted.longest_pulse = geometry.pilot_body();
    return wanted;
}

wanted_signal wanted_signal_of(const link_spec& link)
{
    const air_geometry geometry(link);
    codec coding(link.coding, *geometry.data);
    return wanted_signal_of(geometry, { &coding, 1 });
}

} // namespace gr::aerocpm
