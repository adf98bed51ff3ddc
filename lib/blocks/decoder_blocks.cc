// SPDX-License-Identifier: GPL-3.0-or-later
//
// The blocks from CPM samples and LLRs back to bits.
#include "blocks/frame_block.h"
#include "cpm/demodulator.h"
#include "dsp/sample_ops.h"
#include "framed/format/air_format.h"
#include "framed/format/codec.h"
#include "util/bits.h"
#include "util/check.h"

#include <gnuradio/aerocpm/cpm_decoder.h>
#include <gnuradio/aerocpm/cpm_siso.h>
#include <gnuradio/aerocpm/fec_decoder.h>

#include <atomic>

namespace gr::aerocpm {
namespace {

class cpm_siso_impl : public with_noise_variance<cpm_siso>, public frame_block
{
public:
    cpm_siso_impl(
        const cpm_spec& cpm, int frame_bits, float noise_variance, bool max_log, int filters)
        : gr::block("cpm_siso",
                    gr::io_signature::make2(1, 2, sizeof(cfloat), sizeof(float)),
                    port(sizeof(float))),
          d_bits(in_range("frame_bits", frame_bits, 1, 1 << 19)),
          d_demodulator(cpm, d_bits, filters, { max_log, "" })
    {
        set_noise_variance(noise_variance);
        set_frames({ d_demodulator.frame_samples(), d_bits },
                   d_bits,
                   partial_frame::drop,
                   d_demodulator.lanes());
        set_tag_propagation_policy(TPP_DONT);
    }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const auto* const received = static_cast<const cfloat*>(in[0]);
        auto* const llrs = static_cast<float*>(out);
        if (in.size() > 1)
            std::copy_n(static_cast<const float*>(in[1]), frames * d_bits, llrs);
        const std::size_t samples = d_demodulator.frame_samples();
        for (std::size_t f = 0; f < frames; f += d_demodulator.lanes()) {
            const std::size_t count = std::min(d_demodulator.lanes(), frames - f);
            d_demodulator.demodulate({ received + f * samples, count * samples },
                                     d_noise_variance,
                                     { llrs + f * d_bits, count * d_bits });
        }
    }

    std::size_t d_bits;
    cpm_demodulator d_demodulator;
};

//! Makes the jobs of a block that decodes to one bit a byte, and counts their iterations.
class bit_jobs
{
public:
    bit_jobs(std::size_t info_bits, int iterations, bool stop_on_crc)
        : d_bits(info_bits),
          d_most(in_range("iterations", iterations, 1, 1000))
    {
        if (stop_on_crc)
            d_accept = [info_bits](span<const std::uint8_t> word) {
                return ends_in_crc32(word.first(info_bits / 8));
            };
    }

    iterative_decoder::job for_frame(std::size_t frame, void* out)
    {
        const span<std::uint8_t> bits(static_cast<std::uint8_t*>(out) + frame * d_bits, d_bits);
        return { d_most, d_accept, [this, bits](const decoded_word& word) {
                    unpack_bits(word.bytes.data(), bits);
                    d_iterations += word.iterations;
                    ++d_frames;
                } };
    }

    double mean_iterations() const
    {
        return static_cast<double>(d_iterations) /
               static_cast<double>(std::max<std::uint64_t>(d_frames, 1));
    }

private:
    std::size_t d_bits;
    int d_most;
    iterative_decoder::check d_accept;
    std::atomic<std::uint64_t> d_frames{ 0 }, d_iterations{ 0 };
};

class cpm_decoder_impl : public with_noise_variance<cpm_decoder>, public frame_block
{
public:
    cpm_decoder_impl(const coding_spec& coding, float noise_variance, bool stop_on_crc)
        : gr::block("cpm_decoder", port(sizeof(cfloat)), port(1)),
          d_codec(coding),
          d_decoder(d_codec),
          d_jobs(d_codec.info_bits(), d_codec.iterations(), stop_on_crc),
          d_received(d_codec.symbols())
    {
        set_noise_variance(noise_variance);
        set_frames(
            { d_codec.symbols() }, d_codec.info_bits(), partial_frame::drop, 4 * d_decoder.lanes());
    }

    double mean_iterations() const override { return d_jobs.mean_iterations(); }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        for (std::size_t f = 0; f < frames; ++f) {
            sanitise(
                { static_cast<const cfloat*>(in[0]) + f * d_codec.symbols(), d_codec.symbols() },
                d_received.data());
            const float noise = d_noise_variance;
            d_decoder.take(d_received, { &noise, 1 });
            d_decoder.start(d_jobs.for_frame(f, out));
        }
        d_decoder.finish_all();
    }

    codec d_codec;
    codeword_decoder d_decoder;
    bit_jobs d_jobs;
    std::vector<cfloat> d_received;
};

class fec_decoder_impl : public fec_decoder, public frame_block
{
public:
    fec_decoder_impl(const code_spec& code, const decoder_spec& decoder, bool stop_on_crc)
        : gr::block("fec_decoder", port(sizeof(float)), port(1)),
          d_code(make_code(code)),
          d_decoder(d_code->make_stages({ decoder.max_log, "", decoder.iterations }),
                    d_code->info_bits()),
          d_jobs(d_code->info_bits(), d_code->iterative() ? decoder.iterations : 1, stop_on_crc)
    {
        set_frames({ d_code->coded_bits() },
                   d_code->info_bits(),
                   partial_frame::drop,
                   4 * d_decoder.lanes());
    }

    double mean_iterations() const override { return d_jobs.mean_iterations(); }

private:
    void process(std::size_t frames, const gr_vector_const_void_star& in, void* out) override
    {
        const auto* llrs = static_cast<const float*>(in[0]);
        for (std::size_t f = 0; f < frames; ++f, llrs += d_code->coded_bits())
            d_decoder.start(d_code->arrange({ llrs, d_code->coded_bits() }, d_arranged),
                            d_jobs.for_frame(f, out));
        d_decoder.finish_all();
    }

    std::unique_ptr<binary_code> d_code;
    iterative_decoder d_decoder;
    bit_jobs d_jobs;
    std::vector<float> d_arranged;
};

} // namespace

cpm_siso::sptr cpm_siso::make(
    const cpm_spec& cpm, int frame_bits, float noise_variance, bool max_log, int matched_filters)
{
    return gnuradio::make_block_sptr<cpm_siso_impl>(
        cpm, frame_bits, noise_variance, max_log, matched_filters);
}

fec_decoder::sptr
fec_decoder::make(const code_spec& code, const decoder_spec& decoder, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<fec_decoder_impl>(code, decoder, stop_on_crc);
}

cpm_decoder::sptr
cpm_decoder::make(const coding_spec& coding, float noise_variance, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<cpm_decoder_impl>(coding, noise_variance, stop_on_crc);
}

} // namespace gr::aerocpm
