// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"

#include "dsp/vector_ops.h"
#include "ofdm/block_modem.h"
#include "util/check.h"
#include "util/registry.h"

namespace gr::aerocpm {
namespace {

//! The MMSE frequency-domain equaliser, for carriers whose symbols lie in the time domain.
class time_symbol_equalizer : public block_equalizer
{
public:
    explicit time_symbol_equalizer(const block_format& format)
        : d_format(format),
          d_inverse(format.bins, fft::inverse)
    {
    }

    //! A continuous carrier is equalised by overlap-save: its symbols are those after the guard.
    void equalize(const block_view& block, span<cfloat> symbols, float* noise) override
    {
        const span<cfloat> bins = d_inverse.in();
        const mmse_equalizer mmse{ block.antennas, bins, nullptr, d_format.excess_bandwidth() };
        const equalized made = mmse.equalize(d_format.band);
        mmse.weigh_between(d_format.band, bins.size());
        const double first = block.delay + static_cast<double>(d_format.margin());
        const float unitary = 1 / std::sqrt(static_cast<float>(bins.size()));
        const mixer advance{
            0, made.gain * unitary, first / static_cast<double>(bins.size()), true
        };
        d_inverse.transform(bins, symbols, 0, &advance);
        *noise = made.noise_variance;
    }

private:
    block_format d_format;
    fft d_inverse;
};

} // namespace

using carrier_factory = std::shared_ptr<const carrier>(const link_spec&);

// Each factory is defined in its carrier's file, in this folder.
carrier_factory make_dft_spread, make_single_carrier, make_ofdm, make_constant_envelope;

std::shared_ptr<const carrier> make_carrier(const link_spec& spec)
{
    using entry = registered<carrier_factory>;
    static const std::array carriers{
        entry{ "dft-spread", make_dft_spread },
        entry{ "single", make_single_carrier },
        entry{ "ofdm", make_ofdm },
        entry{ "ce-ofdm", make_constant_envelope },
        entry{ "ce-scfdma", make_constant_envelope },
    };
    const auto make = find_registered(carriers, "carrier", spec.carrier);
    in_range("users", spec.users, 1, 16);
    if (spec.user != -1)
        in_range("user", spec.user, 0, spec.users - 1);
    if (spec.users > 1 && make != make_dft_spread)
        refuse("users is ",
               spec.users,
               "; only a dft-spread profile, such as cpm-ofdm-r23, can share its band");
    return make(spec);
}

carrier::modulator carrier::make_modulator(float amplitude) const
{
    const subcarrier_spec subcarriers{ static_cast<int>(bins), static_cast<int>(body) };
    return [blocks = std::make_shared<block_modulator>(subcarriers, !unspread),
            size = symbols,
            amplitude](span<cfloat> slot, cyclic_prefix& joiner, cfloat* out) {
        for (std::size_t i = 0; i < slot.size(); i += size)
            out = joiner.write(blocks->modulate(&slot[i], amplitude), out);
        return out;
    };
}

std::unique_ptr<block_equalizer> carrier::make_equalizer(const ce_goal& /*goal*/) const
{
    return std::make_unique<time_symbol_equalizer>(*this);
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
