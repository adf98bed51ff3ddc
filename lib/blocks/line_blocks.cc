// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/bit_input.h"
#include "blocks/buffered_block.h"
#include "pcm/line_code.h"

#include <gnuradio/aerocpm/pcm_blocks.h>

namespace gr::aerocpm {
namespace {

class line_encoder_impl : public line_encoder, public buffered_block<std::uint8_t>
{
public:
    line_encoder_impl(line_code code, bool randomise)
        : gr::block("line_encoder", port(1), port(1)),
          d_coder(code, randomise),
          d_chips(code.chips())
    {
        set_relative_rate(d_chips, 1);
    }

private:
    void restart() override { d_coder.restart(); }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        for (const std::uint8_t bit : items_of<std::uint8_t>(available, in)) {
            const unsigned chips = d_coder.encode(bit, 1);
            for (unsigned place = d_chips; place-- > 0;)
                d_out.push_back(chips >> place & 1U);
        }
        consume_each(available[0]);
    }

    line_coder d_coder;
    unsigned d_chips;
};

class line_decoder_impl : public line_decoder, public buffered_block<float>
{
public:
    line_decoder_impl(line_code code, bool randomise)
        : gr::block("line_decoder", port(sizeof(float)), port(sizeof(float))),
          d_decoder(code, randomise)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

private:
    void decode(span<const float> chips, bool ends_burst)
    {
        d_llrs.assign(chips.begin(), chips.end());
        d_decoder.decode(d_llrs, ends_burst);
        if (!d_llrs.empty() && std::exchange(d_starting, false))
            tag_next(pmt::intern("burst_start"), pmt::PMT_T);
        d_out.insert(d_out.end(), d_llrs.begin(), d_llrs.end());
    }

    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        d_input.read(
            *this,
            items_of<float>(available, in),
            [this](auto chips) { decode(chips, false); },
            [this] {
                finish();
                d_starting = true;
            });
    }

    void finish() override
    {
        decode({}, true);
        d_decoder.restart();
    }
    void restart() override { finish(); }

    soft_line_decoder d_decoder;
    bit_input d_input;
    std::vector<float> d_llrs;
    bool d_starting = false;
};

} // namespace

line_encoder::sptr line_encoder::make(const std::string& line_code, bool randomise)
{
    return gnuradio::make_block_sptr<line_encoder_impl>(aerocpm::line_code(line_code), randomise);
}

line_decoder::sptr line_decoder::make(const std::string& line_code, bool randomise)
{
    return gnuradio::make_block_sptr<line_decoder_impl>(aerocpm::line_code(line_code), randomise);
}

} // namespace gr::aerocpm
