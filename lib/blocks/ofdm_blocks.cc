// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks on both sides of the carrier's FFT, which is GNU Radio's own fft_vcc.
#include "blocks/converter_block.h"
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
        const auto [gain, noise] = mmse_equalizer{ { &view, 1 }, d_bins }.equalize(d_bins.size());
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
    const frame_of<cfloat> out{ 1, vectors(subcarriers.fft_size) };
    dft_spreader spreader(subcarriers, spread);
    const frame_of<cfloat> in{ spreader.map().symbols() };
    const auto convert = [spreader](const cfloat* symbols, cfloat* bins) mutable {
        spreader.spread(symbols, 1, bins);
    };
    return make_converter<dft_spread_mapper>(
        "dft_spread_mapper", in, out, partial_frame::pad, convert);
}

dft_spread_demapper::sptr dft_spread_demapper::make(const subcarrier_spec& subcarriers, bool spread)
{
    const frame_of<cfloat> in{ 1, vectors(subcarriers.fft_size) };
    dft_spreader spreader(subcarriers, spread);
    const frame_of<cfloat> out{ spreader.map().symbols() };
    const auto convert = [spreader](const cfloat* bins, cfloat* symbols) mutable {
        spreader.despread(bins, symbols);
    };
    return make_converter<dft_spread_demapper>(
        "dft_spread_demapper", in, out, partial_frame::drop, convert);
}

cyclic_prefix_inserter::sptr
cyclic_prefix_inserter::make(int fft_size, int prefix, int ramp, bool glide)
{
    const frame_of<cfloat> in{ 1, vectors(fft_size) };
    const frame_of<cfloat> out{ in.values() + in_range("prefix", prefix, 0, fft_size) };
    cyclic_prefix writer(prefix, ramp, glide ? joint::glide : joint::cross_fade);
    const std::size_t size = in_range("fft_size", fft_size, glide ? 2 : 1, 1 << 20);
    const auto convert = [writer, size](const cfloat* block, cfloat* prefixed) mutable {
        writer.write({ block, size }, prefixed);
    };
    return make_converter<cyclic_prefix_inserter>(
        "cyclic_prefix_inserter", in, out, partial_frame::drop, convert);
}

cyclic_prefix_remover::sptr cyclic_prefix_remover::make(int fft_size, int prefix)
{
    const frame_of<cfloat> out{ 1, vectors(fft_size) };
    const frame_of<cfloat> in{ out.values() + in_range("prefix", prefix, 0, fft_size) };
    const auto convert = [=](const cfloat* prefixed, cfloat* block) {
        std::copy_n(prefixed + prefix, fft_size, block);
    };
    return make_converter<cyclic_prefix_remover>(
        "cyclic_prefix_remover", in, out, partial_frame::drop, convert);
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
