// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/symbol_mapper.h"

#include "util/check.h"

namespace gr::aerocpm {

symbol_mapper::symbol_mapper(const cpm_spec& spec)
    : d_bits(spec.order == 8 ? 3 : spec.order / 2),
      d_natural(spec.mapping == "natural"),
      d_optimised(spec.mapping == "optimised")
{
    if (spec.order != 2 && spec.order != 4 && spec.order != 8)
        refuse("order is ", spec.order, "; it must be 2, 4 or 8");
    if (!d_natural && !d_optimised && spec.mapping != "gray")
        refuse("mapping is '", spec.mapping, "'; it must be natural, gray or optimised");
}

void symbol_mapper::map(span<std::uint8_t> labels)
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

} // namespace gr::aerocpm
