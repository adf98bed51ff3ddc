// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"
#include "carrier/sizes.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

namespace gr::aerocpm {

namespace {

class ce_equalizer : public block_equalizer
{
public:
    ce_equalizer(const block_format& format, const ce_spec& spec, const ce_goal& goal)
        : d_band(format.band),
          d_demodulator(spec, goal),
          d_bins(format.bins),
          d_mean(format.bins)
    {
        const auto sidebands = static_cast<float>(1 - std::exp(-spec.sigma * spec.sigma));
        const float unitary = 1 / std::sqrt(static_cast<float>(format.bins));
        d_power = format.excess_bandwidth() * sidebands;
        d_mean[0] = std::sqrt(1 - sidebands) / unitary;
    }

    //! The residual carrier puts exp(-sigma^2) of the power in the DC bin. It is cancelled as a
    //! known signal, so a fade at DC does no harm.
    void equalize(const block_view& block, span<cfloat> symbols, float* noise) override
    {
        const mmse_equalizer mmse{ block.antennas, d_bins, d_mean.data(), d_power };
        const auto [gain, variance] = mmse.equalize(d_band);
        mmse.weigh_between(d_band, std::max(d_demodulator.bins_needed(variance), d_band));
        d_bins[0] += d_mean[0] / gain;
        *noise = d_demodulator.demodulate({ d_bins, gain, -block.delay }, variance, symbols.data());
    }

private:
    std::size_t d_band;
    ce_block_demodulator d_demodulator;
    samples d_bins;
    samples d_mean; //!< The mean spectrum of a block: its residual carrier.
    float d_power;  //!< The power of each bin in the band, without the carrier.
};

//! CE-OFDM and CE-SC-FDMA: a real OFDM signal is the phase of a constant envelope.
class constant_envelope_ofdm : public carrier
{
public:
    constant_envelope_ofdm(const block_layout& known_blocks,
                           block_format format,
                           const ce_spec& spec)
        : carrier(known_blocks, std::move(format)),
          d_spec(spec)
    {
    }

    modulator make_modulator(float amplitude) const override
    {
        return [phases = std::make_shared<ce_block_modulator>(d_spec),
                block = std::vector<cfloat>(body),
                size = symbols,
                amplitude](span<cfloat> slot, cyclic_prefix& joiner, cfloat* out) mutable {
            for (std::size_t i = 0; i < slot.size(); i += size) {
                phases->modulate(&slot[i], block.data());
                scale(block, amplitude, block.data());
                out = joiner.write(block, out);
            }
            return out;
        };
    }
    std::unique_ptr<block_equalizer> make_equalizer(const ce_goal& goal) const override
    {
        return std::make_unique<ce_equalizer>(*this, d_spec, goal);
    }

    transform make_transform() const override
    {
        return [phases = std::make_shared<ce_block_modulator>(d_spec),
                block = std::vector<cfloat>(body),
                dft = carrier::make_transform()](const cfloat* values) mutable {
            phases->modulate(values, block.data());
            return dft(block.data());
        };
    }
    double residual_carrier() const override { return std::exp(-d_spec.sigma * d_spec.sigma); }
    bool linear() const override { return false; }

private:
    ce_spec d_spec;
};

} // namespace

std::shared_ptr<const carrier> make_constant_envelope(const link_spec& spec)
{
    const bool spread = spec.carrier == "ce-scfdma";
    const block_layout layout = layout_for(spec, true, pilot_for_chosen_blocks);
    block_format format = cyclic_blocks(layout, subcarriers_of(spec, 64));
    const auto oversampling = static_cast<std::size_t>(layout.oversampling);
    if (8 % oversampling != 0)
        refuse("oversampling is ", oversampling, "; for ", spec.carrier, " it must be 2, 4 or 8");
    format.body = format.bins = 8 * format.symbols;
    format.band = format.body / oversampling;
    format.slot_blocks = blocks_between_pilots(layout, format);
    const ce_spec phases{
        static_cast<int>(format.symbols), static_cast<int>(format.body), spec.sigma, spread
    };
    format.id_numbers = { spread ? 4 : 3,
                          phases.symbols,
                          static_cast<int>(std::lround(1000 * checked(phases).sigma)) };
    return std::make_shared<constant_envelope_ofdm>(layout, format, phases);
}

} // namespace gr::aerocpm
