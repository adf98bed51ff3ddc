// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "util/check.h"
#include "util/span.h"

#include <gnuradio/aerocpm/specs.h>

namespace gr::aerocpm {

/*! Turns labels, each of log2(M) bits, into a CPM's symbols 0..M-1.
 *
 * The natural mapping takes a label as the symbol. That makes the modulator recursive, as the
 * inner code of a concatenation must be; so does the Gray mapping. In the optimised mapping
 * (Perotti, Tarable, Benedetto and Montorsi 2010, "Capacity-achieving CPM schemes"), a label is
 * the Gray code of the sum of all symbols so far, modulo M. The nearest paths then differ in one
 * bit, as suits a receiver that does not iterate with the modulator.
 */
class symbol_mapper
{
public:
    explicit symbol_mapper(const cpm_spec& spec)
        : d_bits(spec.order == 8 ? 3 : spec.order / 2),
          d_natural(spec.mapping == "natural"),
          d_optimised(spec.mapping == "optimised")
    {
        if (spec.order != 2 && spec.order != 4 && spec.order != 8)
            refuse("order is ", spec.order, "; it must be 2, 4 or 8");
        if (!d_natural && !d_optimised && spec.mapping != "gray")
            refuse("mapping is '", spec.mapping, "'; it must be natural, gray or optimised");
    }

    int bits_per_symbol() const { return d_bits; }
    bool optimised() const { return d_optimised; }

    //! Returns the symbol for a label, given the sum of the earlier symbols.
    int symbol(int label, int sum) const
    {
        const int rank = d_natural ? label : label ^ label >> 1 ^ label >> 2;
        return (d_optimised ? rank - sum : rank) & ((1 << d_bits) - 1);
    }

    void reset() { d_sum = 0; }
    void map(span<std::uint8_t> labels)
    {
        if (d_natural)
            return;
        int sum = d_sum;
        for (std::uint8_t& value : labels) {
            value = static_cast<std::uint8_t>(symbol(value, sum));
            sum = (sum + value) & 7;
        }
        d_sum = sum;
    }

private:
    int d_bits;
    bool d_natural, d_optimised;
    int d_sum = 0;
};

} // namespace gr::aerocpm
