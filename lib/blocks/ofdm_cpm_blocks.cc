// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/converter_block.h"
#include "cpm/demodulator.h"
#include "cpm/subcarrier_cpm.h"

#include <gnuradio/aerocpm/ofdm_cpm_detector.h>
#include <gnuradio/aerocpm/ofdm_cpm_mapper.h>
#include <gnuradio/aerocpm/ofdm_cpm_siso.h>

namespace gr::aerocpm {
namespace {

std::size_t subcarrier_bytes(int subcarriers)
{
    return sizeof(cfloat) * in_range("subcarriers", subcarriers, 1, 4096);
}

std::vector<float> for_each_subcarrier(std::vector<float> variances, std::size_t subcarriers)
{
    if (variances.size() != 1 && variances.size() != subcarriers)
        refuse(
            "noise_variances has ", variances.size(), " values; it must have 1 or ", subcarriers);
    std::for_each(variances.begin(), variances.end(), checked_noise_variance);
    variances.resize(subcarriers, variances[0]);
    return variances;
}

class ofdm_cpm_detector_impl : public ofdm_cpm_detector, public buffered_block<std::uint8_t>
{
public:
    ofdm_cpm_detector_impl(const cpm_spec& cpm,
                           int subcarriers,
                           const std::vector<float>& noise_variances,
                           const std::string& detector,
                           int depth)
        : gr::block("ofdm_cpm_detector", port(subcarrier_bytes(subcarriers)), port(1)),
          d_noise(for_each_subcarrier(noise_variances, subcarriers)),
          d_make([=] {
              return std::make_unique<subcarrier_detector>(
                  cpm, subcarriers, detection_named(detector), depth);
          }),
          d_detector(d_make())
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_noise_variances(const std::vector<float>& values) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_noise = for_each_subcarrier(values, d_noise.size());
    }

private:
    void advance(const gr_vector_int& available, const gr_vector_const_void_star& in) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        const auto* block = static_cast<const cfloat*>(in[0]);
        for (int b = 0; b < available[0]; ++b, block += d_noise.size())
            d_detector->push(block, d_noise.data(), d_out);
        consume(0, available[0]);
    }

    void finish() override { d_detector->finish(d_out); }
    void restart() override { d_detector = d_make(); }

    std::vector<float> d_noise;
    std::function<std::unique_ptr<subcarrier_detector>()> d_make;
    std::unique_ptr<subcarrier_detector> d_detector;
};

class ofdm_cpm_siso_impl : public ofdm_cpm_siso, public frame_block
{
public:
    ofdm_cpm_siso_impl(const cpm_spec& cpm,
                       int subcarriers,
                       int frame_symbols,
                       const std::vector<float>& noise_variances)
        : gr::block("ofdm_cpm_siso",
                    gr::io_signature::make2(
                        1, 2, static_cast<int>(subcarrier_bytes(subcarriers)), sizeof(float)),
                    port(sizeof(float))),
          d_steps(in_range("frame_symbols", frame_symbols, 1, 4096)),
          d_width(symbol_mapper(cpm).bits_per_symbol()),
          d_noise(for_each_subcarrier(noise_variances, subcarriers)),
          d_demodulator(sampled_once(cpm), d_steps * d_width, 0, {})
    {
        set_frames({ d_steps, frame_bits() }, frame_bits(), partial_frame::drop);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_noise_variances(const std::vector<float>& values) override
    {
        const gr::thread::scoped_lock guard(d_setlock);
        d_noise = for_each_subcarrier(values, d_noise.size());
    }

private:
    std::size_t frame_bits() const { return d_noise.size() * d_steps * d_width; }

    //! Demodulates one subcarrier in each vector lane, from subcarrier `first` on.
    void demodulate(const cfloat* received, float* llrs, std::size_t first)
    {
        const std::size_t count = std::min(d_demodulator.lanes(), d_noise.size() - first);
        const auto place = [&](std::size_t i) {
            return i % d_steps * d_noise.size() + first + i / d_steps;
        };
        std::vector<cfloat> samples(count * d_steps);
        std::vector<float> own(samples.size() * d_width);
        for (std::size_t i = 0; i < samples.size(); ++i) {
            samples[i] = received[place(i)] / d_noise[first + i / d_steps];
            std::copy_n(llrs + place(i) * d_width, d_width, &own[i * d_width]);
        }
        d_demodulator.demodulate(samples, 1, own);
        for (std::size_t i = 0; i < samples.size(); ++i)
            std::copy_n(&own[i * d_width], d_width, llrs + place(i) * d_width);
    }

    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        auto* const llrs = static_cast<float*>(out);
        if (in.size() > 1)
            std::copy_n(static_cast<const float*>(in[1]), frames * frame_bits(), llrs);
        for (std::size_t f = 0; f < frames; ++f)
            for (std::size_t first = 0; first < d_noise.size(); first += d_demodulator.lanes())
                demodulate(static_cast<const cfloat*>(in[0]) + f * d_steps * d_noise.size(),
                           llrs + f * frame_bits(),
                           first);
    }

    std::size_t d_steps, d_width;
    std::vector<float> d_noise;
    cpm_demodulator d_demodulator;
};

} // namespace

ofdm_cpm_mapper::sptr ofdm_cpm_mapper::make(const cpm_spec& cpm, int subcarriers, int frame_symbols)
{
    const std::size_t blocks = std::max(in_range("frame_symbols", frame_symbols, 0, 4096), 1);
    const frame_of<cfloat> out{ blocks, port(subcarrier_bytes(subcarriers)) };
    subcarrier_modulator modulator(cpm, subcarriers);
    const frame_of<std::uint8_t> in{ blocks * modulator.block_bits() };
    const auto convert = [=](const std::uint8_t* bits, cfloat* bins) mutable {
        if (frame_symbols > 0)
            modulator.reset();
        for (std::size_t b = 0; b < blocks; ++b)
            modulator.modulate(bits + b * modulator.block_bits(), bins + b * subcarriers);
    };
    return make_converter<ofdm_cpm_mapper>("ofdm_cpm_mapper", in, out, partial_frame::pad, convert);
}

ofdm_cpm_detector::sptr ofdm_cpm_detector::make(const cpm_spec& cpm,
                                                int subcarriers,
                                                const std::vector<float>& noise_variances,
                                                const std::string& detector,
                                                int depth)
{
    return gnuradio::make_block_sptr<ofdm_cpm_detector_impl>(
        cpm, subcarriers, noise_variances, detector, depth);
}

ofdm_cpm_siso::sptr ofdm_cpm_siso::make(const cpm_spec& cpm,
                                        int subcarriers,
                                        int frame_symbols,
                                        const std::vector<float>& noise_variances)
{
    return gnuradio::make_block_sptr<ofdm_cpm_siso_impl>(
        cpm, subcarriers, frame_symbols, noise_variances);
}

} // namespace gr::aerocpm
