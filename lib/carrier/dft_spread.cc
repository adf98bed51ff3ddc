// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"
#include "carrier/sizes.h"

namespace gr::aerocpm {

namespace {

//! DFT-spread OFDM (SC-FDMA). With CPM samples as its symbols, it is the CPM-OFDM of Wylie and
//! Green 2011, "On the performance of serially concatenated CPM-OFDMA schemes for aeronautical
//! telemetry".
class dft_spread : public carrier
{
public:
    using carrier::carrier;

    slot_range segment_slots() const override { return { 1, size_was_chosen() ? 64U : 16U }; }

    std::shared_ptr<const carrier> as_one_block(std::size_t codeword_symbols) const override
    {
        if (size_was_chosen())
            return nullptr;
        block_format whole;
        whole.symbols = whole.body = whole.band = whole.bins = codeword_symbols;
        return std::make_shared<dft_spread>(layout, whole);
    }

private:
    bool size_was_chosen() const { return !id_numbers.empty(); }
};

} // namespace

std::shared_ptr<const carrier> dft_spread_blocks(const block_layout& layout, std::size_t symbols)
{
    return std::make_shared<dft_spread>(layout, cyclic_blocks(layout, symbols));
}

std::shared_ptr<const carrier> make_dft_spread(const link_spec& spec)
{
    const bool chosen = spec.subcarriers != 0;
    const double band_hz = spec.sample_rate / spec.users / spec.oversampling;
    const least_pilot usual{ band_hz < 3.5e6 ? 256U : 512U, 0 };
    const block_layout layout = layout_for(spec, false, chosen ? pilot_for_chosen_blocks : usual);
    block_format format = cyclic_blocks(layout, subcarriers_of(spec, 4 * layout.pilot_symbols));
    if (chosen)
        format.id_numbers = { 0, spec.subcarriers, 0 };
    return std::make_shared<dft_spread>(layout, format);
}

} // namespace gr::aerocpm
