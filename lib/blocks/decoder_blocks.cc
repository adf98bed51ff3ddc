// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks from CPM samples back to bits.
#include "blocks/frame_block.h"
#include "cpm/demodulator.h"
#include "link/air_format.h"
#include "link/codec.h"
#include "util/bits.h"
#include "util/check.h"
#include "util/vector_ops.h"

#include <gnuradio/aerocpm/cpm_siso.h>
#include <gnuradio/aerocpm/sccc_decoder.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

class cpm_siso_impl : public cpm_siso, public frame_block
{
public:
    cpm_siso_impl(const cpm_spec& cpm, int frame_bits, float noise_variance, bool max_log)
        : gr::block("cpm_siso",
                    gr::io_signature::make2(1, 2, sizeof(cfloat), sizeof(float)),
                    port(sizeof(float))),
          d_bits(in_range("frame_bits", frame_bits, 1, 1 << 19)),
          d_demodulator(cpm_modulator(cpm), d_bits, { max_log, "" }),
          d_noise_variance(checked_noise_variance(noise_variance))
    {
        set_frames({ d_demodulator.frame_samples(), d_bits },
                   d_bits,
                   partial_frame::drop,
                   d_demodulator.lanes());
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_noise_variance(float value) override
    {
        d_noise_variance = checked_noise_variance(value);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const std::size_t samples = d_demodulator.frame_samples();
        for (std::size_t f = 0; f < frames; f += d_demodulator.lanes()) {
            const std::size_t count = std::min(d_demodulator.lanes(), frames - f);
            const span<float> llrs(static_cast<float*>(out) + f * d_bits, count * d_bits);
            if (in.size() > 1)
                std::copy_n(
                    static_cast<const float*>(in[1]) + f * d_bits, llrs.size(), llrs.begin());
            else
                std::fill(llrs.begin(), llrs.end(), 0.0F);
            d_demodulator.demodulate(
                { static_cast<const cfloat*>(in[0]) + f * samples, count * samples },
                d_noise_variance,
                llrs);
        }
    }

    std::size_t d_bits;
    cpm_demodulator d_demodulator;
    std::atomic<float> d_noise_variance;
};

class sccc_decoder_impl : public sccc_decoder, public frame_block
{
public:
    sccc_decoder_impl(const coding_spec& coding, float noise_variance, bool stop_on_crc)
        : gr::block("sccc_decoder", port(sizeof(cfloat)), port(1)),
          d_codec(coding),
          d_decoder(d_codec.make_decoder()),
          d_observations(d_codec.symbols()),
          d_noise_variance(checked_noise_variance(noise_variance))
    {
        if (stop_on_crc)
            d_accept = [this](span<const std::uint8_t> word) {
                return ends_in_crc32(word.first(d_codec.info_bits() / 8));
            };
        set_frames(
            { d_codec.symbols() }, d_codec.info_bits(), partial_frame::drop, 4 * d_decoder.lanes());
    }

    void set_noise_variance(float value) override
    {
        d_noise_variance = checked_noise_variance(value);
    }

    double mean_iterations() const override
    {
        return static_cast<double>(d_iterations) /
               static_cast<double>(std::max<std::uint64_t>(d_frames, 1));
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f) {
            sanitise(
                { static_cast<const cfloat*>(in[0]) + f * d_codec.symbols(), d_codec.symbols() },
                d_observations.data());
            d_codec.observe(d_observations, d_noise_variance, 0, d_observations);
            const span<std::uint8_t> bits(static_cast<std::uint8_t*>(out) + f * d_codec.info_bits(),
                                          d_codec.info_bits());
            const auto deliver = [this, bits](const decoded_word& word) {
                unpack_bits(word.bytes.data(), bits);
                d_iterations += word.iterations;
                ++d_frames;
            };
            d_decoder.start(as_floats(d_observations), { d_codec.iterations(), d_accept, deliver });
        }
        d_decoder.finish_all();
    }

    codec d_codec;
    iterative_decoder d_decoder;
    iterative_decoder::check d_accept;
    std::vector<cfloat> d_observations;
    std::atomic<float> d_noise_variance;
    std::atomic<std::uint64_t> d_frames{ 0 }, d_iterations{ 0 };
};

} // namespace

cpm_siso::sptr
cpm_siso::make(const cpm_spec& cpm, int frame_bits, float noise_variance, bool max_log)
{
    return gnuradio::make_block_sptr<cpm_siso_impl>(cpm, frame_bits, noise_variance, max_log);
}

sccc_decoder::sptr
sccc_decoder::make(const coding_spec& coding, float noise_variance, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<sccc_decoder_impl>(coding, noise_variance, stop_on_crc);
}

} // namespace gr::aerocpm
