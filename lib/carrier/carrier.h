// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "carrier/block_equalizer.h"
#include "carrier/block_format.h"
#include "carrier/block_layout.h"
#include "ofdm/ce_demodulator.h"
#include "ofdm/cyclic_prefix.h"

#include <functional>
#include <memory>

namespace gr::aerocpm {

/*! Turns symbols into the samples between two pilots, and received blocks back into symbols.
 *
 * A carrier is immutable. The stateful parts, its modulators and equalisers, are made for each
 * thread. The default modulator and equaliser are those of DFT-spread OFDM.
 */
class carrier : public block_format
{
public:
    //! Writes a slot's symbols through the joiner, and returns the end of the samples. The symbols
    //! fill whole blocks unless the carrier is continuous, and may be overwritten.
    using modulator =
        std::function<cfloat*(span<cfloat> symbols, cyclic_prefix& joiner, cfloat* out)>;
    //! Transforms a block's symbols to the unitary DFT of its body, in the kept bins.
    using transform = std::function<span<const cfloat>(const cfloat* symbols)>;
    struct slot_range {
        std::size_t least, most;
    };

    carrier(const block_layout& known_blocks, block_format format)
        : block_format(std::move(format)),
          layout(known_blocks)
    {
    }
    virtual ~carrier() = default;

    //! `amplitude` is the rms of the samples.
    virtual modulator make_modulator(float amplitude) const;
    virtual std::unique_ptr<block_equalizer> make_equalizer(const ce_goal& goal) const;
    //! The share of the signal's power that is an unmodulated carrier.
    virtual double residual_carrier() const { return 0; }

    //! Whether each symbol has its own time within a block, so that a pulse erases only some.
    //! The block's bins are then the DFT of its symbols, as turbo equalisation needs.
    bool has_time_symbols() const { return !unspread && linear(); }

    //! How many slots a full segment may have.
    virtual slot_range segment_slots() const { return { 1, 64 }; }

    // The remaining functions serve the simulation with ideal synchronisation.

    virtual transform make_transform() const;
    //! Whether the samples are a unitary transform of the symbols, so that white noise stays white.
    virtual bool linear() const { return true; }
    //! Returns this carrier with a whole codeword as one cyclic block, as the papers simulate it.
    //! Returns null if the block size is fixed.
    virtual std::shared_ptr<const carrier> as_one_block(std::size_t /*codeword_symbols*/) const
    {
        return nullptr;
    }

    const block_layout layout; //!< The sizes of the pilots and marks.
};

//! Makes the carrier that spec.carrier names. Throws std::invalid_argument for an invalid spec.
std::shared_ptr<const carrier> make_carrier(const link_spec& spec);

// The two carriers that headers are sent on.
std::shared_ptr<const carrier> dft_spread_blocks(const block_layout& layout, std::size_t symbols);
std::shared_ptr<const carrier> single_carrier_between(const block_layout& layout);

} // namespace gr::aerocpm
