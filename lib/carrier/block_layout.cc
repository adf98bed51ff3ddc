// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/block_layout.h"

#include "ofdm/block_modem.h"

namespace gr::aerocpm {

std::vector<cfloat> chirp_body(const block_layout& layout, chirp kind)
{
    // A chirp that is sampled once a symbol and interpolated has a flat spectrum, but a rippled
    // envelope. A chirp sampled at the full rate has a constant envelope, but a rippled spectrum.
    const auto length = static_cast<double>(layout.pilot_symbols);
    std::vector<cfloat> sweep(layout.constant_envelope ? layout.pilot_body()
                                                       : layout.pilot_symbols);
    for (std::size_t n = 0; n < sweep.size(); ++n) {
        const double t =
            length * (static_cast<double>(n) / static_cast<double>(sweep.size()) - 0.5);
        sweep[n] = phasor((kind == chirp::pilot ? 1 : -1) * t * t / (2 * length));
    }
    if (layout.constant_envelope)
        return sweep;
    block_modulator modulator(
        { static_cast<int>(sweep.size()), static_cast<int>(layout.pilot_body()) });
    const auto body = modulator.modulate(sweep.data());
    return { body.begin(), body.end() };
}

} // namespace gr::aerocpm
