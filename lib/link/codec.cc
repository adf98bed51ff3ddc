// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/codec.h"

#include "cpm/demodulator.h"
#include "fec/interleaver.h"
#include "link/air_format.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

std::uint32_t identify(const coding_spec& spec, const std::vector<std::int32_t>& outer_rows)
{
    const cpm_spec& cpm = spec.cpm;
    std::vector<std::uint8_t> bytes(cpm.pulse.begin(), cpm.pulse.end());
    const int bt = cpm.pulse == "gaussian" ? static_cast<int>(std::lround(cpm.bt * 1000)) : 0;
    const std::vector<int> numbers{ bt,
                                    cpm.order,
                                    cpm.pulse_length,
                                    cpm.samples_per_symbol,
                                    cpm.h_denominator,
                                    spec.code.tail_symbols };
    for (const auto* list : { &numbers, &cpm.h_numerators, &spec.code.generators, &outer_rows })
        for (const int number : *list)
            append_word(bytes, static_cast<std::uint32_t>(number));
    return crc32_of(bytes);
}

} // namespace

codec::codec(const coding_spec& spec)
    : d_code(spec.code),
      d_modulator(spec.cpm),
      d_decoder(spec.decoder),
      d_info(info_bits())
{
    d_code.interleave(s_random_permutation(static_cast<int>(d_code.coded_bits()),
                                           spec.code.interleaver_spread,
                                           spec.code.interleaver_seed));
    in_range("iterations", spec.decoder.iterations, 1, 1000);
    const std::size_t steps = ceil_div(d_code.coded_bits(), d_modulator.bits_per_symbol()) +
                              in_range("tail_symbols", spec.code.tail_symbols, 0, 64);
    std::vector<std::int32_t> rows(info_bits() * spec.code.generators.size(), -1);
    for (std::size_t i = 0; i < d_code.coded_bits(); ++i)
        rows[d_code.kept()[i]] = static_cast<std::int32_t>(i);
    d_id = identify(spec, rows);
    d_concatenation = { d_modulator.make_trellis(), d_code.machine(), steps, info_bits(), rows };
    siso::check_size(d_concatenation.inner, steps);
    siso::check_size(d_concatenation.outer, info_bits());
    // Less noise than this makes no difference, except that one very clean part of a codeword
    // would have the others scaled down to nothing. A coordinate averages 2 / pi.
    d_least_noise = static_cast<float>(4 / pi) / siso::strongest_observation(d_concatenation.inner);
    d_tilt = d_modulator.tilt(steps);
    d_coded.resize(steps * d_modulator.bits_per_symbol());
    d_symbols.resize(steps);
}

void codec::encode(span<const std::uint8_t> word, cfloat* out)
{
    unpack_bits(word.data(), d_info);
    d_code.encode(d_info, d_coded.data());
    const bool binary = d_modulator.bits_per_symbol() == 1;
    if (!binary)
        group_bits(d_coded.data(), d_modulator.bits_per_symbol(), d_symbols);
    d_modulator.reset();
    d_modulator.modulate(binary ? d_coded : d_symbols, out);
}

void codec::observe(span<const cfloat> received,
                    float noise_variance,
                    std::size_t offset,
                    span<cfloat> observations) const
{
    observe_cpm(
        received, &d_tilt[offset], std::max(noise_variance, d_least_noise), &observations[offset]);
}

iterative_decoder codec::make_decoder(const std::string& instruction_set) const
{
    return { d_concatenation, { d_decoder.max_log, instruction_set } };
}

} // namespace gr::aerocpm
