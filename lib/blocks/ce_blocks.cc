// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/converter_block.h"
#include "dsp/sample_ops.h"
#include "ofdm/ce_demodulator.h"

#include <gnuradio/aerocpm/ce_demodulator.h>
#include <gnuradio/aerocpm/ce_modulator.h>
#include <gnuradio/aerocpm/conjugate_mapper.h>

namespace gr::aerocpm {
namespace {

class ce_demodulator_impl : public with_noise_variance<ce_demodulator>, public frame_block
{
public:
    ce_demodulator_impl(const ce_spec& spec, float noise_variance, const std::string& uncoded)
        : gr::block("ce_demodulator", vectors(checked(spec).fft_size), stream()),
          d_symbols(spec.symbols),
          d_forward(spec.fft_size, fft::forward),
          d_demodulator(spec, uncoded.empty() ? ce_goal() : ce_goal{ qam(uncoded) })
    {
        set_noise_variance(noise_variance);
        set_frames({ 1 }, d_symbols, partial_frame::drop);
    }

    float output_noise_variance() const override { return d_output_variance; }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const std::size_t size = d_forward.size();
        const float unitary = 1 / std::sqrt(static_cast<float>(size));
        for (std::size_t f = 0; f < frames; ++f) {
            sanitise({ static_cast<const cfloat*>(in[0]) + f * size, size }, d_forward.in().data());
            d_output_variance = d_demodulator.demodulate({ d_forward.execute(), unitary },
                                                         d_noise_variance,
                                                         static_cast<cfloat*>(out) + f * d_symbols);
        }
    }

    std::size_t d_symbols;
    fft d_forward;
    ce_block_demodulator d_demodulator;
    std::atomic<float> d_output_variance{ 1 };
};

} // namespace

conjugate_mapper::sptr conjugate_mapper::make(const ce_spec& spec)
{
    const frame_of<cfloat> out{ 1, vectors(checked(spec).fft_size) };
    const frame_of<cfloat> in{ static_cast<std::size_t>(spec.symbols) };
    // The map fills only the positive frequencies of its real signal.
    conjugate_map map(spec);
    const auto convert = [map, size = out.values()](const cfloat* symbols, cfloat* bins) mutable {
        map.to_bins(symbols, { bins, size });
        for (std::size_t k = 1; k < size / 2; ++k)
            bins[size - k] = std::conj(bins[k]);
    };
    return make_converter<conjugate_mapper>(
        "conjugate_mapper", in, out, partial_frame::pad, convert);
}

ce_modulator::sptr ce_modulator::make(const ce_spec& spec)
{
    const frame_of<cfloat> out{ 1, vectors(checked(spec).fft_size) };
    const frame_of<cfloat> in{ static_cast<std::size_t>(spec.symbols) };
    ce_block_modulator modulator(spec);
    const auto convert = [modulator](const cfloat* symbols, cfloat* block) mutable {
        modulator.modulate(symbols, block);
    };
    return make_converter<ce_modulator>("ce_modulator", in, out, partial_frame::pad, convert);
}

ce_demodulator::sptr
ce_demodulator::make(const ce_spec& spec, float noise_variance, const std::string& uncoded)
{
    return gnuradio::make_block_sptr<ce_demodulator_impl>(spec, noise_variance, uncoded);
}

} // namespace gr::aerocpm
