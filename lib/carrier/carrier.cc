// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"

#include "dsp/vector_ops.h"
#include "util/registry.h"

namespace gr::aerocpm {

using carrier_factory = std::shared_ptr<const carrier>(const link_spec&);

// Each factory is defined in its carrier's file, in this folder.
carrier_factory make_dft_spread, make_single_carrier, make_ofdm, make_ce_ofdm, make_ce_scfdma;

std::shared_ptr<const carrier> make_carrier(const link_spec& spec)
{
    using entry = registered<carrier_factory>;
    static const std::array carriers{
        entry{ "dft-spread", make_dft_spread },
        entry{ "single", make_single_carrier },
        entry{ "ofdm", make_ofdm },
        entry{ "ce-ofdm", make_ce_ofdm },
        entry{ "ce-scfdma", make_ce_scfdma },
    };
    return find_registered(carriers, "carrier", spec.carrier)(spec);
}

carrier::transform carrier::make_transform() const
{
    return [forward = std::make_shared<fft>(bins, fft::forward)](const cfloat* block) {
        std::copy_n(block, forward->size(), forward->in().begin());
        const span<cfloat> spectrum = forward->execute();
        scale(spectrum, 1 / std::sqrt(static_cast<float>(spectrum.size())), spectrum.data());
        return span<const cfloat>(spectrum);
    };
}

} // namespace gr::aerocpm
