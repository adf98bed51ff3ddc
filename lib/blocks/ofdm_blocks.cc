// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks on both sides of the carrier's FFT, which is GNU Radio's own fft_vcc.
#include "blocks/frame_block.h"
#include "dsp/vector_ops.h"
#include "ofdm/cyclic_prefix.h"
#include "ofdm/dft_spreader.h"
#include "ofdm/mmse_equalizer.h"
#include "util/check.h"

#include <gnuradio/aerocpm/cyclic_prefix_inserter.h>
#include <gnuradio/aerocpm/cyclic_prefix_remover.h>
#include <gnuradio/aerocpm/dft_spread_demapper.h>
#include <gnuradio/aerocpm/dft_spread_mapper.h>
#include <gnuradio/aerocpm/frequency_equalizer.h>

namespace gr::aerocpm {
namespace {

class mapper_impl : public dft_spread_mapper, public frame_block
{
public:
    mapper_impl(const subcarrier_spec& spec, bool spread)
        : gr::block("dft_spread_mapper", stream(), vectors(spec.fft_size)),
          d_spreader(spec, spread)
    {
        set_frames({ d_spreader.map().symbols() }, 1, partial_frame::pad);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const subcarrier_map& map = d_spreader.map();
        for (std::size_t f = 0; f < frames; ++f)
            d_spreader.spread(static_cast<const cfloat*>(in[0]) + f * map.symbols(),
                              1,
                              static_cast<cfloat*>(out) + f * map.fft_size());
    }

    dft_spreader d_spreader;
};

class demapper_impl : public dft_spread_demapper, public frame_block
{
public:
    demapper_impl(const subcarrier_spec& spec, bool spread)
        : gr::block("dft_spread_demapper", vectors(spec.fft_size), stream()),
          d_spreader(spec, spread)
    {
        set_frames({ 1 }, d_spreader.map().symbols(), partial_frame::drop);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const subcarrier_map& map = d_spreader.map();
        for (std::size_t f = 0; f < frames; ++f)
            d_spreader.despread(static_cast<const cfloat*>(in[0]) + f * map.fft_size(),
                                static_cast<cfloat*>(out) + f * map.symbols());
    }

    dft_spreader d_spreader;
};

class inserter_impl : public cyclic_prefix_inserter, public frame_block
{
public:
    inserter_impl(int fft_size, int prefix, int ramp, bool glide)
        : gr::block("cyclic_prefix_inserter", vectors(fft_size), stream()),
          d_size(fft_size),
          d_prefix(in_range("prefix", prefix, 0, fft_size),
                   ramp,
                   glide ? joint::glide : joint::cross_fade)
    {
        in_range("fft_size", fft_size, glide ? 2 : 1, 1 << 20);
        set_frames({ 1 }, d_size + prefix, partial_frame::drop);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        auto* next = static_cast<cfloat*>(out);
        for (std::size_t f = 0; f < frames; ++f)
            next = d_prefix.write({ static_cast<const cfloat*>(in[0]) + f * d_size, d_size }, next);
    }

    void restart() override
    {
        frame_block::restart();
        d_prefix.reset();
    }

    std::size_t d_size;
    cyclic_prefix d_prefix;
};

class remover_impl : public cyclic_prefix_remover, public frame_block
{
public:
    remover_impl(int fft_size, int prefix)
        : gr::block("cyclic_prefix_remover", stream(), vectors(fft_size)),
          d_size(fft_size),
          d_prefix(in_range("prefix", prefix, 0, fft_size))
    {
        set_frames({ d_size + d_prefix }, 1, partial_frame::drop);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f)
            std::copy_n(static_cast<const cfloat*>(in[0]) + f * (d_size + d_prefix) + d_prefix,
                        d_size,
                        static_cast<cfloat*>(out) + f * d_size);
    }

    std::size_t d_size, d_prefix;
};

class equalizer_impl : public frequency_equalizer, public frame_block
{
public:
    explicit equalizer_impl(const subcarrier_spec& spec)
        : gr::block("frequency_equalizer", vectors(spec.fft_size), vectors(spec.fft_size)),
          d_map(spec),
          d_response(d_map.symbols()),
          d_bins(d_map.symbols())
    {
        set_frames({ 1 }, 1, partial_frame::drop);
    }

    void set_channel(const std::vector<gr_complex>& taps, float noise_variance) override
    {
        in_range("the number of taps", taps.size(), 1, static_cast<double>(d_map.fft_size()));
        in_range("the energy of the taps", energy(taps), 1e-20, 1e20);
        fft transform(d_map.fft_size(), fft::forward);
        std::copy(taps.begin(), taps.end(), transform.in().begin());
        const gr::thread::scoped_lock guard(d_setlock);
        d_noise_variance = checked_noise_variance(noise_variance);
        d_map.gather(transform.execute().data(), d_response.data());
    }

    float output_noise_variance() override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        std::fill(d_bins.begin(), d_bins.end(), cfloat());
        return equalize_bins();
    }

private:
    float equalize_bins()
    {
        const auto view = antenna_view::still(d_bins.data(), d_response.data(), d_noise_variance);
        const auto [gain, noise] = mmse_equalize({ &view, 1 }, d_bins);
        scale(d_bins, gain, d_bins.data());
        return noise;
    }

    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f) {
            d_map.gather(static_cast<const cfloat*>(in[0]) + f * d_map.fft_size(), d_bins.data());
            equalize_bins();
            d_map.scatter(d_bins.data(), static_cast<cfloat*>(out) + f * d_map.fft_size());
        }
    }

    subcarrier_map d_map;
    samples d_response, d_bins;
    float d_noise_variance = 1;
};

} // namespace

dft_spread_mapper::sptr dft_spread_mapper::make(const subcarrier_spec& subcarriers, bool spread)
{
    return gnuradio::make_block_sptr<mapper_impl>(subcarriers, spread);
}

dft_spread_demapper::sptr dft_spread_demapper::make(const subcarrier_spec& subcarriers, bool spread)
{
    return gnuradio::make_block_sptr<demapper_impl>(subcarriers, spread);
}

cyclic_prefix_inserter::sptr
cyclic_prefix_inserter::make(int fft_size, int prefix, int ramp, bool glide)
{
    return gnuradio::make_block_sptr<inserter_impl>(fft_size, prefix, ramp, glide);
}

cyclic_prefix_remover::sptr cyclic_prefix_remover::make(int fft_size, int prefix)
{
    return gnuradio::make_block_sptr<remover_impl>(fft_size, prefix);
}

frequency_equalizer::sptr frequency_equalizer::make(const subcarrier_spec& subcarriers,
                                                    const std::vector<gr_complex>& taps,
                                                    float noise_variance)
{
    auto equalizer = gnuradio::make_block_sptr<equalizer_impl>(subcarriers);
    equalizer->set_channel(taps, noise_variance);
    return equalizer;
}

} // namespace gr::aerocpm
