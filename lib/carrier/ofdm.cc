// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"
#include "carrier/sizes.h"

namespace gr::aerocpm {

namespace {

class ofdm_equalizer : public block_equalizer
{
public:
    void equalize(const block_view& block, span<cfloat> symbols, float* noise) override
    {
        combine_antennas(block.antennas, symbols, noise);
        delay_spectrum(symbols, -block.delay, 1, symbols.data());
    }
};

//! Plain OFDM: a symbol on each subcarrier.
class ofdm : public carrier
{
public:
    using carrier::carrier;

    std::unique_ptr<block_equalizer> make_equalizer(const ce_goal& /*goal*/) const override
    {
        return std::make_unique<ofdm_equalizer>();
    }
    transform make_transform() const override
    {
        return [size = symbols](const cfloat* block) { return span<const cfloat>(block, size); };
    }
};

} // namespace

std::shared_ptr<const carrier> make_ofdm(const link_spec& spec)
{
    const block_layout layout = layout_for(spec, false, pilot_for_chosen_blocks);
    block_format format = cyclic_blocks(layout, subcarriers_of(spec, 4 * layout.pilot_symbols));
    format.unspread = true;
    format.id_numbers = { 2, static_cast<int>(format.symbols), 0 };
    return std::make_shared<ofdm>(layout, format);
}

} // namespace gr::aerocpm
