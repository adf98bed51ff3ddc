// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/stretch_gauge.h"

namespace gr::aerocpm {

/*! Holds back the bits that may lie beyond a burst's end.
 *
 * A symbol counts for the burst as far as it has over 60% of the expected amplitude. The end is
 * where the running sum of that peaks.
 */
class burst_edge
{
public:
    //! Symbols in doubt, after which the signal is taken to be gone.
    static constexpr std::size_t patience = 384;

    burst_edge(std::size_t bits, float amplitude) : d_bits(bits), d_amplitude(amplitude) {}

    //! Takes a stretch's LLRs, and appends to `out` those that are now known to be the burst's.
    void add(const stretch_report& report, span<const float> llrs, std::vector<float>& out);

    //! After a jump in level, what seems to fit may be a spur or another burst.
    bool continues(const stretch_report& report) const
    {
        return report.good && report.amplitude > d_amplitude / 4 &&
               report.amplitude < 4 * d_amplitude;
    }

    bool over() const { return d_bad_symbols >= patience; }

    //! Appends what is left of the burst, with a margin for its edge unless silence follows.
    void close(std::vector<float>& out);

private:
    void release(std::size_t symbols, std::vector<float>& out);

    std::size_t d_bits;
    float d_amplitude;
    std::vector<float> d_llrs, d_powers; //!< of the symbols held back
    float d_sum = 0;                     //!< over those
    std::size_t d_bad_symbols = 0;
};

} // namespace gr::aerocpm
