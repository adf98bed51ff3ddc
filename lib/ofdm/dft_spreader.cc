// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/dft_spreader.h"

#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {

subcarrier_map::subcarrier_map(const subcarrier_spec& spec)
    : d_symbols(in_range("symbols", spec.symbols, 1, 1 << 20)),
      d_fft_size(spec.fft_size)
{
    const int users = in_range("users", spec.users, 1, 1024);
    const int user = in_range("user", spec.user, 0, users - 1);
    in_range("fft_size", spec.fft_size, static_cast<double>(users) * spec.symbols, 1 << 20);
    const bool localised = spec.allocation == "localised";
    if (!localised && spec.allocation != "interleaved")
        refuse("allocation is '", spec.allocation, "'; it must be localised or interleaved");

    for (std::size_t bin = 0; bin < d_symbols; ++bin) {
        // Counts from the lowest frequency.
        const std::size_t rank = (bin + d_symbols / 2) % d_symbols;
        const std::size_t in_band = localised ? user * d_symbols + rank : rank * users + user;
        const std::size_t subcarrier = (in_band + d_fft_size - users * d_symbols / 2) % d_fft_size;
        if (d_runs.empty() || d_runs.back().subcarrier + d_runs.back().length != subcarrier)
            d_runs.push_back({ bin, subcarrier, 0 });
        ++d_runs.back().length;
    }
}

void subcarrier_map::scatter(const cfloat* bins, cfloat* subcarriers) const
{
    std::fill_n(subcarriers, d_fft_size, cfloat());
    for (const run& each : d_runs)
        std::copy_n(bins + each.bin, each.length, subcarriers + each.subcarrier);
}

void subcarrier_map::gather(const cfloat* subcarriers, cfloat* bins) const
{
    for (const run& each : d_runs)
        std::copy_n(subcarriers + each.subcarrier, each.length, bins + each.bin);
}

dft_spreader::dft_spreader(const subcarrier_spec& spec, bool spread)
    : d_map(spec),
      d_forward(d_map.symbols(), fft::forward),
      d_inverse(d_map.symbols(), fft::inverse),
      d_spread(spread),
      d_unitary(spread ? 1 / std::sqrt(static_cast<float>(d_map.symbols())) : 1)
{
}

void dft_spreader::spread(const cfloat* symbols, float gain, cfloat* subcarriers)
{
    scale({ symbols, d_map.symbols() }, gain * d_unitary, d_forward.in().data());
    d_map.scatter((d_spread ? d_forward.execute() : d_forward.in()).data(), subcarriers);
}

void dft_spreader::despread(const cfloat* subcarriers, cfloat* symbols)
{
    d_map.gather(subcarriers, d_inverse.in().data());
    scale(d_spread ? d_inverse.execute() : d_inverse.in(), d_unitary, symbols);
}

} // namespace gr::aerocpm
