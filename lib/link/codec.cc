// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/codec.h"

#include "fec/interleaver.h"
#include "link/air_format.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

std::uint32_t identify(const coding_spec& spec, const std::vector<std::int32_t>& signature)
{
    const cpm_spec& cpm = spec.cpm;
    const std::string names = cpm.pulse + (cpm.mapping == "natural" ? "" : cpm.mapping) +
                              (spec.code.kind == "convolutional" ? "" : spec.code.kind);
    std::vector<std::uint8_t> bytes(names.begin(), names.end());
    const int bt = cpm.pulse == "gaussian" ? static_cast<int>(std::lround(cpm.bt * 1000)) : 0;
    const std::vector<int> numbers{ bt,
                                    cpm.order,
                                    cpm.pulse_length,
                                    cpm.samples_per_symbol,
                                    cpm.h_denominator,
                                    spec.code.tail_symbols };
    for (const auto* list : { &numbers, &cpm.h_numerators, &spec.code.generators, &signature })
        for (const int number : *list)
            append_word(bytes, static_cast<std::uint32_t>(number));
    return crc32_of(bytes);
}

concatenation graph_of(const codec& coding)
{
    return coding.iterates_with_cpm()
               ? coding.code().graph_behind(coding.cpm().machine(), coding.cpm().steps())
               : coding.code().graph();
}

} // namespace

codec::codec(const coding_spec& spec, bool continuous)
    : d_code(spec.code),
      d_cpm(spec.cpm,
            d_code.coded_bits(),
            { spec.code.tail_symbols, continuous },
            spec.decoder.matched_filters),
      d_decoder(spec.decoder),
      d_info(info_bits()),
      d_coded(d_code.coded_bits())
{
    d_code.interleave(s_random_permutation(static_cast<int>(d_code.coded_bits()),
                                           spec.code.interleaver_spread,
                                           spec.code.interleaver_seed));
    in_range("iterations", spec.decoder.iterations, 1, 1000);
    d_id = identify(spec, d_code.signature());
    const concatenation graph = graph_of(*this);
    for (const stage* each : { &graph.inner, &graph.outer })
        siso::check_size(each->machine, each->steps);
}

void codec::encode(span<const std::uint8_t> word, cfloat* out)
{
    unpack_bits(word.data(), d_info);
    d_code.encode(d_info, d_coded.data());
    d_cpm.modulate(d_coded.data(), out);
}

codeword_decoder::codeword_decoder(const codec& coding, const std::string& instruction_set)
    : iterative_decoder(graph_of(coding), { coding.settings().max_log, instruction_set }),
      d_coding(coding),
      d_weighted(coding.symbols()),
      d_llrs(coding.code().coded_bits())
{
    if (!coding.iterates_with_cpm())
        d_demodulator.emplace(coding.cpm().machine(),
                              coding.cpm().steps(),
                              siso_options{ coding.settings().max_log, instruction_set });
}

void codeword_decoder::take(span<const cfloat> received, float noise_variance, std::size_t offset)
{
    d_coding.cpm().weigh(received, noise_variance, offset, d_weighted);
}

void codeword_decoder::start(job work)
{
    span<const float> observations = d_coding.cpm().filters().project(d_weighted, d_filtered);
    if (d_demodulator) {
        d_demodulator->run(observations, d_llrs);
        observations = d_coding.code().arrange(d_llrs, d_arranged);
    }
    iterative_decoder::start(observations, std::move(work));
}

} // namespace gr::aerocpm
