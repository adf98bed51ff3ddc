// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/binary_code.h"
#include "fec/iterative_decoder.h"
#include "fec/lte.h"
#include "util/bits.h"
#include "util/check.h"

#include <gnuradio/aerocpm/ldpc_definitions.h>
#include <gnuradio/aerocpm/turbo_definitions.h>

namespace gr::aerocpm {
namespace {

//! generic_work takes `void*` up to GNU Radio 3.10.10, and `const void*` from 3.10.11 on.
template <typename Coder, typename Input>
Input input_type_of(void (Coder::*)(Input, void*));
using encoder_input = decltype(input_type_of(&fec::generic_encoder::generic_work));
using decoder_input = decltype(input_type_of(&fec::generic_decoder::generic_work));

//! A code at one rate, in the sizes that gr-fec's blocks may ask for.
struct code_family {
    std::string kind;
    double rate;
    std::vector<int> sizes;

    std::unique_ptr<binary_code> make(int info_bits) const
    {
        code_spec spec;
        spec.kind = kind;
        spec.info_bits = info_bits;
        spec.rate = rate;
        return make_code(spec);
    }

    //! A rate of 0 is the unpunctured turbo code: rate 1/3, plus 12 tail bits.
    double coded_bits(int info_bits) const
    {
        return rate == 0 ? 3 * info_bits + 12 : info_bits / rate;
    }
};

code_family turbo_codes(double rate) { return { "turbo", rate, lte_block_sizes() }; }
code_family ldpc_codes(double rate) { return { "ldpc", rate == 0 ? 0.5 : rate, { 1024, 4096 } }; }

double rate_of(const binary_code& code)
{
    return static_cast<double>(code.info_bits()) / static_cast<double>(code.coded_bits());
}

class encoder_definition : public fec::generic_encoder
{
public:
    encoder_definition(const code_family& family, int info_bits)
        : generic_encoder("aerocpm_" + family.kind + "_encoder"),
          d_most(info_bits),
          d_family(family),
          d_code(family.make(info_bits))
    {
    }

    double rate() override { return 1 / rate_of(*d_code); }
    int get_input_size() override { return static_cast<int>(d_code->info_bits()); }
    int get_output_size() override { return static_cast<int>(d_code->coded_bits()); }

    // gr-fec's blocks first ask for their MTU, so a larger size is clamped. A smaller size that the
    // code lacks would overrun their buffers, so it throws.
    bool set_frame_size(unsigned bits) override
    {
        const int size = static_cast<int>(std::min<unsigned>(bits, d_most));
        if (size != get_input_size())
            d_code = d_family.make(size);
        return static_cast<unsigned>(size) == bits;
    }

    void generic_work(encoder_input in, void* out) override
    {
        d_code->encode({ static_cast<const std::uint8_t*>(in), d_code->info_bits() },
                       static_cast<std::uint8_t*>(out));
    }

private:
    int d_most;
    code_family d_family;
    std::unique_ptr<binary_code> d_code;
};

class decoder_definition : public fec::generic_decoder
{
public:
    decoder_definition(const code_family& family, int info_bits, int iterations, bool max_log)
        : generic_decoder("aerocpm_" + family.kind + "_decoder"),
          d_most(info_bits),
          d_family(family),
          d_options{ max_log, "", in_range("iterations", iterations, 1, 1000) },
          d_code(family.make(info_bits)),
          d_decoder(d_code->make_stages(d_options), d_code->info_bits()),
          d_told_rate(rate_of(*d_code))
    {
    }

    double rate() override { return d_told_rate; }
    int get_input_size() override { return static_cast<int>(d_code->coded_bits()); }
    int get_output_size() override { return static_cast<int>(d_code->info_bits()); }

    //! Older gr-fec blocks derive `bits` from rate(), which is exact only at the initial size, so
    //! the nearest valid size is taken.
    bool set_frame_size(unsigned bits) override
    {
        const bool fits = bits <= static_cast<unsigned>(d_most);
        bits = fits ? bits : d_most;
        const auto size_error = [&](int size) {
            const double coded = d_family.coded_bits(size);
            return static_cast<unsigned>(size) == bits ? 0 : std::abs(coded * d_told_rate - bits);
        };
        const std::vector<int>& sizes = d_family.sizes;
        const int size = *std::min_element(sizes.begin(), sizes.end(), [&](int a, int b) {
            return size_error(a) < size_error(b);
        });
        if (size_error(size) > 2)
            refuse("a frame of about ",
                   bits,
                   " bits is not one of the ",
                   d_family.kind,
                   " code's sizes up to ",
                   d_most);
        if (size != get_output_size()) {
            d_code = d_family.make(size);
            d_decoder = iterative_decoder(d_code->make_stages(d_options), d_code->info_bits());
            d_arranged.clear();
        }
        return fits;
    }

    void generic_work(decoder_input in, void* out) override
    {
        const span<std::uint8_t> bits(static_cast<std::uint8_t*>(out), d_code->info_bits());
        const auto deliver = [bits](const decoded_word& word) {
            unpack_bits(word.bytes.data(), bits);
        };
        d_decoder.start(
            d_code->arrange({ static_cast<const float*>(in), d_code->coded_bits() }, d_arranged),
            { d_options.iterations, {}, deliver });
        d_decoder.finish_all();
    }

private:
    int d_most;
    code_family d_family;
    siso_options d_options;
    std::unique_ptr<binary_code> d_code;
    iterative_decoder d_decoder;
    double d_told_rate;
    std::vector<float> d_arranged;
};

} // namespace

fec::generic_encoder::sptr turbo_encoder_definition(int info_bits, double rate)
{
    return std::make_shared<encoder_definition>(turbo_codes(rate), info_bits);
}

fec::generic_decoder::sptr
turbo_decoder_definition(int info_bits, double rate, int iterations, bool max_log)
{
    return std::make_shared<decoder_definition>(turbo_codes(rate), info_bits, iterations, max_log);
}

fec::generic_encoder::sptr ldpc_encoder_definition(int info_bits, double rate)
{
    return std::make_shared<encoder_definition>(ldpc_codes(rate), info_bits);
}

fec::generic_decoder::sptr ldpc_decoder_definition(int info_bits, double rate, int iterations)
{
    return std::make_shared<decoder_definition>(ldpc_codes(rate), info_bits, iterations, false);
}

} // namespace gr::aerocpm
