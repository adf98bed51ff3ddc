// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/codec.h"

#include "dsp/vector_ops.h"
#include "framed/format/air_format.h"
#include "util/bits.h"
#include "util/check.h"
#include "util/random.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

std::uint32_t
identify(const coding_spec& spec, const block_format& format, const binary_code::identity& code_id)
{
    const cpm_spec& cpm = spec.cpm;
    const code_spec& code = spec.code;
    std::string names = spec.modulation;
    std::vector<int> numbers;
    const auto add = [&](const std::vector<int>& more) {
        numbers.insert(numbers.end(), more.begin(), more.end());
    };
    if (spec.modulation == "cpm") {
        names = cpm.pulse + (cpm.mapping == "natural" ? "" : cpm.mapping);
        const int bt = cpm.pulse == "gaussian" || cpm.pulse == "bessel"
                           ? static_cast<int>(std::lround(cpm.bt * 1000))
                           : 0;
        add({ bt,
              cpm.order,
              cpm.pulse_length,
              cpm.samples_per_symbol,
              cpm.h_denominator,
              code.tail_symbols });
        add(cpm.h_numerators);
        add(cpm.h_minus_numerators);
    }
    names += code_id.name;
    add(code_id.numbers);
    add(format.id_numbers);
    std::vector<std::uint8_t> bytes(names.begin(), names.end());
    for (const int number : numbers)
        append_word(bytes, static_cast<std::uint32_t>(number));
    return crc32_of(bytes);
}

//! Extends a coding id's CRC over the taps of a given pulse, each in millionths of their sum.
std::uint32_t with_pulse_taps(std::uint32_t id, const coding_spec& spec)
{
    if (spec.modulation != "cpm" || spec.cpm.pulse != "given")
        return id;
    const std::vector<double>& taps = spec.cpm.pulse_taps;
    const double sum = std::accumulate(taps.begin(), taps.end(), 0.0);
    std::vector<std::uint8_t> bytes;
    for (const double tap : taps)
        append_word(bytes, static_cast<std::uint32_t>(std::llround(1e6 * tap / sum)));
    return crc32_of(bytes, id);
}

signal_spectrum spectrum_of(const cpm_spec& spec)
{
    constexpr std::size_t samples = 1 << 14;
    cpm_modulator modulator(spec);
    std::vector<std::uint8_t> labels(ceil_div(samples, spec.samples_per_symbol));
    splitmix64(0).scramble(labels);
    for (std::uint8_t& label : labels)
        label %= spec.order;
    std::vector<cfloat> example(labels.size() * spec.samples_per_symbol);
    modulator.modulate(labels, example.data());
    return signal_spectrum(example);
}

std::unique_ptr<decoder_core> core_for(const codec& coding, const siso_options& options)
{
    const binary_code& code = coding.code();
    if (coding.iterates_with_cpm())
        return code.make_core_with(coding.cpm()->machine(), coding.cpm()->steps(), options);
    return make_lane_core(code.make_stages(options), code.info_bits(), options.instruction_set);
}

} // namespace

codec::codec(const coding_spec& spec, const block_format& format)
    : d_code(make_code(spec.code)),
      d_decoder(spec.decoder),
      d_info(info_bits()),
      d_coded(d_code->coded_bits())
{
    in_range("iterations", spec.decoder.iterations, 1, 1000);
    in_range("depth", spec.decoder.depth, 1, 64);
    detection_named(spec.decoder.detector);
    if (spec.modulation == "cpm") {
        const cpm_layout layout{ spec.code.tail_symbols,
                                 format.continuous,
                                 format.unspread ? format.symbols : 0 };
        // A detector that runs only once needs a higher SNR, at which the whole pulse matters.
        const bool iterates = !uncoded() && !d_code->iterative();
        const int length = spec.decoder.detected_length;
        const cpm_detection detection{ spec.decoder.matched_filters,
                                       length == 0 && !iterates ? spec.cpm.pulse_length : length };
        d_symbols = d_cpm.emplace(spec.cpm, d_coded.size(), layout, detection).samples();
    } else {
        const std::size_t width = d_qam.emplace(spec.modulation).bits_per_symbol();
        d_symbols = ceil_div(d_coded.size(), width);
        d_coded.resize(d_symbols * width);
    }
    if (!uncoded())
        d_code->interleave(spec.code, d_cpm ? d_cpm->machine().input_bits : 1);
    d_id_without_taps = identify(spec, format, d_code->identify());
    d_id = with_pulse_taps(d_id_without_taps, spec);
    d_code->check_decodable();
    if (iterates_with_cpm())
        d_spectrum = spectrum_of(spec.cpm);
}

ce_goal codec::goal() const
{
    if (!d_qam || !d_code->iterative())
        return { uncoded() ? d_qam : std::nullopt };
    // Turbo-like codes work near the Shannon limit, an SNR of 2^bits - 1. Demodulating to 8 dB (6.3
    // times) above the limit is enough for a strong block to make up for a faded one.
    const float bits = static_cast<float>(info_bits()) / static_cast<float>(d_symbols);
    return { {}, 1 / (6.3F * (std::exp2(bits) - 1)) };
}

void codec::encode(span<const std::uint8_t> word, cfloat* out)
{
    unpack_bits(word.data(), d_info);
    d_code->encode(d_info, d_coded.data());
    if (d_cpm)
        d_cpm->modulate(d_coded.data(), out);
    else
        d_qam->map(d_coded.data(), { out, d_symbols });
}

codeword_decoder::codeword_decoder(const codec& coding, const std::string& instruction_set)
    : iterative_decoder(core_for(
          coding, { coding.settings().max_log, instruction_set, coding.settings().iterations })),
      d_coding(coding),
      d_weighted(coding.cpm() ? coding.symbols() : 0),
      d_llrs(coding.cpm() ? coding.code().coded_bits()
                          : coding.symbols() * coding.constellation()->bits_per_symbol())
{
    const decoder_spec& settings = coding.settings();
    if (coding.cpm() && !coding.iterates_with_cpm())
        d_detector.emplace(coding.cpm()->machine(),
                           coding.cpm()->steps(),
                           siso_options{ settings.max_log, instruction_set },
                           coding.uncoded() ? detection_named(settings.detector) : detection::siso,
                           settings.depth);
}

void codeword_decoder::take(span<const cfloat> received,
                            span<const float> noise,
                            std::size_t offset)
{
    d_snr_sum += static_cast<float>(received.size()) /
                 (noise.size() == 1 ? noise[0] : mean_magnitude(noise));
    if (const auto& points = d_coding.constellation())
        points->demap(received, noise, &d_llrs[offset * points->bits_per_symbol()]);
    else
        d_coding.cpm()->weigh(received, noise, offset, d_weighted);
}

void codeword_decoder::start(job work)
{
    span<const float> observations;
    if (d_coding.cpm())
        observations = d_coding.cpm()->observe(d_weighted, d_reordered, d_filtered);
    if (d_detector)
        d_detector->run(observations, d_llrs);
    if (d_coding.uncoded() && d_coding.constellation()) {
        // Without clipping, strong subcarriers would set the decoder's fixed-point scale, and the
        // LLRs of faded subcarriers would round to zero.
        constexpr float certain = 32;
        for (float& llr : d_llrs)
            llr = std::clamp(llr, -certain, certain);
    }
    if (!d_coding.iterates_with_cpm())
        observations =
            d_coding.code().arrange({ d_llrs.data(), d_coding.code().coded_bits() }, d_arranged);
    // A strong codeword tries max-log first. Within 2.1 dB of the Shannon limit, or 3.2 dB for an
    // irregular code, max-log does not converge, and would only waste an iteration.
    const float max_log_margin = is_sliced() ? 2.1F : 1.62F;
    const auto symbols = static_cast<float>(d_coding.symbols());
    const float limit = std::exp2(static_cast<float>(d_coding.info_bits()) / symbols) - 1;
    const bool is_strong = std::exchange(d_snr_sum, 0) > max_log_margin * limit * symbols;
    work.max_log_first = d_coding.iterates_with_cpm() && work.accept && is_strong;
    iterative_decoder::start(observations, std::move(work));
}

} // namespace gr::aerocpm
