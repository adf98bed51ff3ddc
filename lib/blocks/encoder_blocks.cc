// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks from information bits to CPM samples.
#include "blocks/converter_block.h"
#include "cpm/modulator.h"
#include "fec/binary_code.h"
#include "fec/interleaver.h"
#include "util/bits.h"
#include "util/check.h"

#include <gnuradio/aerocpm/cpm_mapper.h>
#include <gnuradio/aerocpm/cpm_phase_encoder.h>
#include <gnuradio/aerocpm/fec_encoder.h>
#include <gnuradio/aerocpm/interleaver.h>

namespace gr::aerocpm {
namespace {

class fec_encoder_impl : public fec_encoder, public frame_block
{
public:
    explicit fec_encoder_impl(const code_spec& code)
        : gr::block("fec_encoder", port(1), port(1)),
          d_code(make_code(code))
    {
        set_frames({ d_code->info_bits() }, d_code->coded_bits(), partial_frame::pad);
    }

    int coded_bits() const override { return static_cast<int>(d_code->coded_bits()); }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const auto* const info = static_cast<const std::uint8_t*>(in[0]);
        for (std::size_t f = 0; f < frames; ++f)
            d_code->encode({ info + f * d_code->info_bits(), d_code->info_bits() },
                           static_cast<std::uint8_t*>(out) + f * d_code->coded_bits());
    }

    std::unique_ptr<binary_code> d_code;
};

class cpm_mapper_impl : public cpm_mapper, public frame_block
{
public:
    explicit cpm_mapper_impl(const cpm_spec& cpm)
        : gr::block("cpm_mapper", port(1), port(1)),
          d_mapper(cpm)
    {
        set_frames({ static_cast<std::size_t>(d_mapper.bits_per_symbol()) }, 1, partial_frame::pad);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const int width = d_mapper.bits_per_symbol();
        const span<std::uint8_t> symbols(static_cast<std::uint8_t*>(out), frames);
        group_bits(static_cast<const std::uint8_t*>(in[0]), width, symbols);
        d_mapper.map(symbols);
        for (std::uint8_t& symbol : symbols)
            symbol = static_cast<std::uint8_t>(2 * symbol + 1 - (1 << width));
    }

    void restart() override
    {
        frame_block::restart();
        d_mapper.reset();
    }

    symbol_mapper d_mapper;
};

} // namespace

fec_encoder::sptr fec_encoder::make(const code_spec& code)
{
    return gnuradio::make_block_sptr<fec_encoder_impl>(code);
}

interleaver::sptr
interleaver::make(int length, int spread, std::uint32_t seed, bool inverse, int itemsize)
{
    const std::size_t item = in_range("itemsize", itemsize, 1, 64);
    const std::vector<std::int32_t> permutation = s_random_permutation(length, spread, seed);
    std::vector<std::int32_t> sources = permutation;
    if (inverse)
        for (std::int32_t i = 0; i < length; ++i)
            sources[permutation[i]] = i;
    const frame_of<std::uint8_t> frame{ sources.size(), port(item) };
    const auto convert = [sources, item](const std::uint8_t* in, std::uint8_t* out) {
        for (const std::int32_t source : sources)
            out = std::copy_n(in + source * item, item, out);
    };
    return make_converter<interleaver>("interleaver", frame, frame, partial_frame::pad, convert);
}

cpm_mapper::sptr cpm_mapper::make(const cpm_spec& cpm)
{
    return gnuradio::make_block_sptr<cpm_mapper_impl>(cpm);
}

cpm_phase_encoder::sptr
cpm_phase_encoder::make(const cpm_spec& cpm, int frame_bits, int tail_symbols)
{
    cpm_modulator modulator(cpm);
    const int width = modulator.bits_per_symbol();
    const bool framed = in_range("frame_bits", frame_bits, 0, 1 << 19) > 0;
    const std::size_t count = framed ? frame_bits : width;
    std::vector<std::uint8_t> symbols(ceil_div(count, width) +
                                      in_range("tail_symbols", tail_symbols, 0, framed ? 64 : 0));
    std::vector<std::uint8_t> padded(symbols.size() * width);
    const frame_of<std::uint8_t> in{ count };
    const frame_of<cfloat> out{ symbols.size() * modulator.samples_per_symbol() };
    const auto convert = [=](const std::uint8_t* bits, cfloat* signal) mutable {
        std::copy_n(bits, count, padded.begin());
        group_bits(padded.data(), width, symbols);
        if (framed)
            modulator.reset();
        modulator.modulate(symbols, signal);
    };
    return make_converter<cpm_phase_encoder>(
        "cpm_phase_encoder", in, out, partial_frame::pad, convert);
}

} // namespace gr::aerocpm
