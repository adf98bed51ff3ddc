// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks from information bits to CPM samples.
#include "blocks/frame_block.h"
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

class interleaver_impl : public interleaver, public frame_block
{
public:
    interleaver_impl(std::vector<std::int32_t> permutation, bool inverse, std::size_t item)
        : gr::block("interleaver", port(item), port(item)),
          d_sources(permutation),
          d_item(item)
    {
        if (inverse)
            for (std::size_t i = 0; i < permutation.size(); ++i)
                d_sources[permutation[i]] = static_cast<std::int32_t>(i);
        set_frames({ d_sources.size() }, d_sources.size(), partial_frame::pad);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const auto* block = static_cast<const std::uint8_t*>(in[0]);
        auto* next = static_cast<std::uint8_t*>(out);
        for (std::size_t f = 0; f < frames; ++f, block += d_sources.size() * d_item)
            for (const std::int32_t source : d_sources)
                next = std::copy_n(block + source * d_item, d_item, next);
    }

    std::vector<std::int32_t> d_sources;
    std::size_t d_item;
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

class cpm_phase_encoder_impl : public cpm_phase_encoder, public frame_block
{
public:
    cpm_phase_encoder_impl(const cpm_spec& cpm, int frame_bits, int tail_symbols)
        : gr::block("cpm_phase_encoder", port(1), port(sizeof(cfloat))),
          d_modulator(cpm),
          d_framed(in_range("frame_bits", frame_bits, 0, 1 << 19) > 0),
          d_frame_bits(d_framed ? frame_bits : d_modulator.bits_per_symbol()),
          d_symbols(ceil_div(d_frame_bits, d_modulator.bits_per_symbol()) +
                    in_range("tail_symbols", tail_symbols, 0, d_framed ? 64 : 0)),
          d_bits(d_symbols.size() * d_modulator.bits_per_symbol())
    {
        set_frames({ d_frame_bits }, frame_samples(), partial_frame::pad);
    }

private:
    std::size_t frame_samples() const
    {
        return d_symbols.size() * d_modulator.samples_per_symbol();
    }

    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f) {
            std::copy_n(static_cast<const std::uint8_t*>(in[0]) + f * d_frame_bits,
                        d_frame_bits,
                        d_bits.begin());
            group_bits(d_bits.data(), d_modulator.bits_per_symbol(), d_symbols);
            if (d_framed)
                d_modulator.reset();
            d_modulator.modulate(d_symbols, static_cast<cfloat*>(out) + f * frame_samples());
        }
    }

    void restart() override
    {
        frame_block::restart();
        d_modulator.reset();
    }

    cpm_modulator d_modulator;
    bool d_framed;
    std::size_t d_frame_bits;
    std::vector<std::uint8_t> d_symbols, d_bits;
};

} // namespace

fec_encoder::sptr fec_encoder::make(const code_spec& code)
{
    return gnuradio::make_block_sptr<fec_encoder_impl>(code);
}

interleaver::sptr
interleaver::make(int length, int spread, std::uint32_t seed, bool inverse, int itemsize)
{
    return gnuradio::make_block_sptr<interleaver_impl>(
        s_random_permutation(length, spread, seed), inverse, in_range("itemsize", itemsize, 1, 64));
}

cpm_mapper::sptr cpm_mapper::make(const cpm_spec& cpm)
{
    return gnuradio::make_block_sptr<cpm_mapper_impl>(cpm);
}

cpm_phase_encoder::sptr
cpm_phase_encoder::make(const cpm_spec& cpm, int frame_bits, int tail_symbols)
{
    return gnuradio::make_block_sptr<cpm_phase_encoder_impl>(cpm, frame_bits, tail_symbols);
}

} // namespace gr::aerocpm
