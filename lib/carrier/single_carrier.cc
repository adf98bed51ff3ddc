// SPDX-License-Identifier: GPL-3.0-or-later
#include "carrier/carrier.h"
#include "carrier/sizes.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

namespace gr::aerocpm {

namespace {

//! Single-carrier CPM: the modulator's samples as they are, with no prefix.
class single_carrier : public carrier
{
public:
    using carrier::carrier;

    modulator make_modulator(float amplitude) const override
    {
        return [amplitude](span<cfloat> slot, cyclic_prefix& joiner, cfloat* out) {
            scale(slot, amplitude, slot.data());
            return joiner.write_continuous(slot, out);
        };
    }
    //! Segments are long, because frequent headers would spoil this carrier's spectral efficiency.
    slot_range segment_slots() const override { return { 12, 32 }; }

    std::shared_ptr<const carrier> as_one_block(std::size_t codeword_symbols) const override
    {
        block_format whole;
        whole.symbols = whole.body = whole.bins = codeword_symbols;
        whole.band = static_cast<std::size_t>(1 / layout.oversampling *
                                              static_cast<double>(codeword_symbols));
        whole.continuous = true;
        return std::make_shared<single_carrier>(layout, whole);
    }
};

} // namespace

std::shared_ptr<const carrier> single_carrier_between(const block_layout& layout)
{
    block_format format = cyclic_blocks(layout, 8 * layout.pilot_symbols);
    format.symbols = format.body - 2 * format.guard;
    format.bins = format.body;
    format.slot_blocks = 4;
    format.continuous = true;
    return std::make_shared<single_carrier>(layout, format);
}

std::shared_ptr<const carrier> make_single_carrier(const link_spec& spec)
{
    const block_layout layout = layout_for(spec, true, { 128, 0 });
    if (spec.coding.modulation != "cpm")
        refuse("a single carrier takes only cpm; send ", spec.coding.modulation, " as dft-spread");
    return single_carrier_between(layout);
}

} // namespace gr::aerocpm
