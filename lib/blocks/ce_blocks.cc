// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_block.h"
#include "dsp/sample_ops.h"
#include "dsp/vector_ops.h"
#include "ofdm/ce_demodulator.h"

#include <gnuradio/aerocpm/ce_demodulator.h>
#include <gnuradio/aerocpm/ce_modulator.h>
#include <gnuradio/aerocpm/conjugate_mapper.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

//! Turns each block of symbols into a vector of fft_size, with Maker::modulate.
template <typename Interface, typename Maker>
class ce_vector_block : public Interface, public frame_block
{
public:
    ce_vector_block(const std::string& name, const ce_spec& spec)
        : gr::block(name, stream(), vectors(checked(spec).fft_size)),
          d_symbols(spec.symbols),
          d_size(spec.fft_size),
          d_maker(spec)
    {
        set_frames({ d_symbols }, 1, partial_frame::pad);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f)
            d_maker.modulate(static_cast<const cfloat*>(in[0]) + f * d_symbols,
                             static_cast<cfloat*>(out) + f * d_size);
    }

    std::size_t d_symbols, d_size;
    Maker d_maker;
};

//! Fills both the positive and the negative frequencies of a conjugate_map's real signal.
class mirrored_map
{
public:
    explicit mirrored_map(const ce_spec& spec) : d_map(spec), d_size(spec.fft_size) {}

    void modulate(const cfloat* symbols, cfloat* bins)
    {
        d_map.to_bins(symbols, { bins, d_size });
        for (std::size_t k = 1; k < d_size / 2; ++k)
            bins[d_size - k] = std::conj(bins[k]);
    }

private:
    conjugate_map d_map;
    std::size_t d_size;
};

class ce_demodulator_impl : public ce_demodulator, public frame_block
{
public:
    ce_demodulator_impl(const ce_spec& spec, float noise_variance, const std::string& uncoded)
        : gr::block("ce_demodulator", vectors(checked(spec).fft_size), stream()),
          d_symbols(spec.symbols),
          d_forward(spec.fft_size, fft::forward),
          d_demodulator(spec, uncoded.empty() ? ce_goal() : ce_goal{ qam(uncoded) }),
          d_noise_variance(checked_noise_variance(noise_variance))
    {
        set_frames({ 1 }, d_symbols, partial_frame::drop);
    }

    void set_noise_variance(float value) override
    {
        d_noise_variance = checked_noise_variance(value);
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
    std::atomic<float> d_noise_variance, d_output_variance{ 1 };
};

} // namespace

conjugate_mapper::sptr conjugate_mapper::make(const ce_spec& spec)
{
    return gnuradio::make_block_sptr<ce_vector_block<conjugate_mapper, mirrored_map>>(
        "conjugate_mapper", spec);
}

ce_modulator::sptr ce_modulator::make(const ce_spec& spec)
{
    return gnuradio::make_block_sptr<ce_vector_block<ce_modulator, ce_block_modulator>>(
        "ce_modulator", spec);
}

ce_demodulator::sptr
ce_demodulator::make(const ce_spec& spec, float noise_variance, const std::string& uncoded)
{
    return gnuradio::make_block_sptr<ce_demodulator_impl>(spec, noise_variance, uncoded);
}

} // namespace gr::aerocpm
