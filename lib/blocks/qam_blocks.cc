// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"
#include "dsp/sample_ops.h"
#include "ofdm/qam.h"

#include <gnuradio/aerocpm/qam_demapper.h>
#include <gnuradio/aerocpm/qam_mapper.h>

namespace gr::aerocpm {
namespace {

class qam_mapper_impl : public qam_mapper, public frame_block
{
public:
    explicit qam_mapper_impl(const std::string& modulation)
        : gr::block("qam_mapper", port(1), stream()),
          d_points(modulation)
    {
        set_frames({ d_points.bits_per_symbol() }, 1, partial_frame::pad);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        d_points.map(static_cast<const std::uint8_t*>(in[0]),
                     { static_cast<cfloat*>(out), frames });
    }

    qam d_points;
};

class qam_demapper_impl : public with_noise_variance<qam_demapper>, public frame_block
{
public:
    qam_demapper_impl(const std::string& modulation, float noise_variance)
        : gr::block("qam_demapper", stream(), port(sizeof(float))),
          d_points(modulation)
    {
        set_noise_variance(noise_variance);
        set_frames({ 1 }, d_points.bits_per_symbol(), partial_frame::drop);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        d_symbols.resize(frames);
        sanitise({ static_cast<const cfloat*>(in[0]), frames }, d_symbols.data());
        const float noise = d_noise_variance;
        d_points.demap(d_symbols, { &noise, 1 }, static_cast<float*>(out));
    }

    qam d_points;
    std::vector<cfloat> d_symbols;
};

} // namespace

qam_mapper::sptr qam_mapper::make(const std::string& modulation)
{
    return gnuradio::make_block_sptr<qam_mapper_impl>(modulation);
}

qam_demapper::sptr qam_demapper::make(const std::string& modulation, float noise_variance)
{
    return gnuradio::make_block_sptr<qam_demapper_impl>(modulation, noise_variance);
}

} // namespace gr::aerocpm
