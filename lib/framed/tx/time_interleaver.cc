// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/tx/time_interleaver.h"

namespace gr::aerocpm {

time_interleaver::time_interleaver(const block_format& format, const segment_layout& layout)
    : d_pieces(layout.pieces()),
      d_dealer(*layout.dealer()),
      d_dealt(d_dealer.symbols)
{
    for (const segment_layout::piece& each : d_pieces)
        d_lines.emplace_back(each.delay * each.count);
    if (format.continuous)
        d_glides.emplace(
            static_cast<int>(format.guard), static_cast<int>(format.ramp), joint::glide);
}

void time_interleaver::write_row(const cfloat* codeword, cfloat* row)
{
    if (d_glides && d_rows == 0)
        d_glides->reset();
    d_dealer.deal(codeword, d_dealt.data());
    const cfloat* fresh = d_dealt.data();
    for (std::size_t j = 0; j < d_pieces.size(); fresh += d_pieces[j++].count) {
        const auto [count, place, delay] = d_pieces[j];
        cfloat* const oldest = d_lines[j].data() + (delay > 0 ? d_rows % delay * count : 0);
        // Until a delay line is full, its input serves as filler with the spectrum of data.
        const span<const cfloat> leaving(delay > 0 && d_rows >= delay ? oldest : fresh, count);
        row = d_glides ? d_glides->write_continuous(leaving, row)
                       : std::copy(leaving.begin(), leaving.end(), row);
        if (delay > 0)
            std::copy_n(fresh, count, oldest);
    }
    ++d_rows;
}

} // namespace gr::aerocpm
