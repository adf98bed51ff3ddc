// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/binary_code.h"
#include "fec/iterative_decoder.h"
#include "fec/lte.h"
#include "util/bits.h"
#include "util/check.h"

#include <gnuradio/aerocpm/turbo_definitions.h>

namespace gr::aerocpm {
namespace {

//! generic_work takes `void*` up to GNU Radio 3.10.10, and `const void*` from 3.10.11 on.
template <typename Coder, typename Input>
Input input_type_of(void (Coder::*)(Input, void*));
using encoder_input = decltype(input_type_of(&fec::generic_encoder::generic_work));
using decoder_input = decltype(input_type_of(&fec::generic_decoder::generic_work));

std::unique_ptr<binary_code> turbo_code(int info_bits, double rate)
{
    code_spec spec;
    spec.kind = "turbo";
    spec.info_bits = info_bits;
    spec.rate = rate;
    return make_code(spec);
}

double rate_of(const binary_code& code)
{
    return static_cast<double>(code.info_bits()) / static_cast<double>(code.coded_bits());
}

class turbo_encoder : public fec::generic_encoder
{
public:
    turbo_encoder(int info_bits, double rate)
        : generic_encoder("aerocpm_turbo_encoder"),
          d_most(info_bits),
          d_rate(rate),
          d_code(turbo_code(info_bits, rate))
    {
    }

    double rate() override { return 1 / rate_of(*d_code); }
    int get_input_size() override { return static_cast<int>(d_code->info_bits()); }
    int get_output_size() override { return static_cast<int>(d_code->coded_bits()); }

    /* The blocks ask for their MTU, which may be too much. A smaller size that the code does not
     * have would overrun their buffers, so that is an error. */
    bool set_frame_size(unsigned bits) override
    {
        const int size = static_cast<int>(std::min<unsigned>(bits, d_most));
        if (size != get_input_size())
            d_code = turbo_code(size, d_rate);
        return static_cast<unsigned>(size) == bits;
    }

    void generic_work(encoder_input in, void* out) override
    {
        d_code->encode({ static_cast<const std::uint8_t*>(in), d_code->info_bits() },
                       static_cast<std::uint8_t*>(out));
    }

private:
    int d_most;
    double d_rate;
    std::unique_ptr<binary_code> d_code;
};

class turbo_decoder : public fec::generic_decoder
{
public:
    turbo_decoder(int info_bits, double rate, int iterations, bool max_log)
        : generic_decoder("aerocpm_turbo_decoder"),
          d_most(info_bits),
          d_rate(rate),
          d_iterations(in_range("iterations", iterations, 1, 1000)),
          d_options{ max_log, "" },
          d_code(turbo_code(info_bits, rate)),
          d_decoder(d_code->make_stages(d_options), d_code->info_bits()),
          d_told_rate(rate_of(*d_code))
    {
    }

    double rate() override { return d_told_rate; }
    int get_input_size() override { return static_cast<int>(d_code->coded_bits()); }
    int get_output_size() override { return static_cast<int>(d_code->info_bits()); }

    //! Older blocks scale a frame's length by rate(), which is exact only at the first size.
    bool set_frame_size(unsigned bits) override
    {
        const bool fits = bits <= static_cast<unsigned>(d_most);
        bits = fits ? bits : d_most;
        const auto miss = [&](int size) {
            const double coded = d_rate == 0 ? 3 * size + 12 : size / d_rate;
            return static_cast<unsigned>(size) == bits ? 0 : std::abs(coded * d_told_rate - bits);
        };
        const std::vector<int> sizes = lte_block_sizes();
        const int size = *std::min_element(
            sizes.begin(), sizes.end(), [&](int a, int b) { return miss(a) < miss(b); });
        if (miss(size) > 2)
            refuse("a frame of about ",
                   bits,
                   " bits is not one of the turbo code's sizes up to ",
                   d_most);
        if (size != get_output_size()) {
            d_code = turbo_code(size, d_rate);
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
            { d_iterations, {}, deliver });
        d_decoder.finish_all();
    }

private:
    int d_most;
    double d_rate;
    int d_iterations;
    siso_options d_options;
    std::unique_ptr<binary_code> d_code;
    iterative_decoder d_decoder;
    double d_told_rate;
    std::vector<float> d_arranged;
};

} // namespace

fec::generic_encoder::sptr turbo_encoder_definition(int info_bits, double rate)
{
    return std::make_shared<turbo_encoder>(info_bits, rate);
}

fec::generic_decoder::sptr
turbo_decoder_definition(int info_bits, double rate, int iterations, bool max_log)
{
    return std::make_shared<turbo_decoder>(info_bits, rate, iterations, max_log);
}

} // namespace gr::aerocpm
