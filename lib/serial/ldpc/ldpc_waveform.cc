// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/resampler.h"
#include "serial/ldpc/ldpc_synchronizer.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

//! Binary CPM with h = 1/2 in the LDPC frames of IRIG 106 Appendix 2-D.
class irig_ldpc : public stream_waveform
{
    key_defaults profile_keys() const override
    {
        return {
            { "info_bits", "4096" },   { "rate", "1/2" },      { "iterations", "50" },
            { "randomiser", "ccsds" }, { "continuous", "on" },
        };
    }

    stream_layout layout(const unframed_spec& spec) const override
    {
        const cpm_spec& cpm = spec.cpm;
        if (cpm.order != 2 || cpm.h_numerators.size() != 1 ||
            2.0 * cpm.h_numerators[0] != cpm.h_denominator || spec.h_tolerance != 0)
            refuse("the LDPC code needs order 2, h = 1/2 and no h_tolerance, as soqpsk-tg has");
        if (line_code(spec.line_code).biphase)
            refuse("line_code is '",
                   spec.line_code,
                   "'; with the LDPC code it must be nrz-l, nrz-m or nrz-s");
        in_range("iterations", spec.decoder.iterations, 1, 1000);
        const ldpc_frame_format format(spec);
        stream_layout result;
        result.block_bits = format.matrix().info_bits;
        result.code_rate = format.code_rate();
        result.expansion = static_cast<double>(format.frame_bits()) / spec.code.info_bits;
        result.min_bit_samples = 1.5; // At the code's low SNR, noise hides the aliasing.
        return result;
    }

    std::unique_ptr<stream_framer> make_framer(const unframed_spec& spec) const override
    {
        return std::make_unique<ldpc_framer>(spec);
    }

    std::unique_ptr<stream_synchronizer>
    make_synchronizer(const synchronizer_setup& setup) const override
    {
        return std::make_unique<ldpc_synchronizer>(setup);
    }

    //! With known carrier phase and SNR too: one pass of the detector, then the decoder.
    std::vector<frame_errors> receive_ideal(unframed_spec spec,
                                            double ebn0,
                                            std::size_t frames,
                                            ideal_channel& channel) const override
    {
        spec.randomise = false;
        spec.invert = true;
        spec.line_code = "nrz-l";
        channel.set_transmitter(spec);
        const waveform shape(spec);
        const ldpc_frame_format format(spec);
        const pam_model model(shape);
        const std::size_t bits = format.frame_bits();
        const double esn0 = ebn0 * format.code_rate();
        layered_decoder decoder(format.matrix());
        std::vector<cfloat> window(pam_model::window_samples(bits));
        std::vector<float> padded(bits + 2 * pam_model::padding);
        std::vector<float> llrs(bits);
        float* const means = &padded[pam_model::padding];
        matched_outputs matched;
        matched_outputs turned;
        const auto send_and_match = [&](double burst_esn0) {
            ideal_channel::burst sent = channel.send(shape.layout.block_bits, burst_esn0);
            const double middle = static_cast<double>(bits) / 2 * shape.symbol_samples - 0.5;
            resampler(shape, sent.samples, 0).read({ middle, shape.symbol_samples, 0 }, window);
            model.match(window.data(), bits, matched);
            return std::move(sent.bits);
        };

        // Every burst starts at the same carrier phase, which a noiseless burst's marker gives.
        const float* const signs = format.signs(false).data();
        send_and_match(1e9);
        cfloat gain;
        cfloat timing;
        std::copy_n(signs, format.marker_bits(), means);
        pam_model::correlate(matched, means, { &gain, 1 }, &timing);
        const std::vector<cfloat> weights(bits / pam_model::block,
                                          std::conj(gain) / std::abs(gain) *
                                              static_cast<float>(2 * esn0));

        std::vector<frame_errors> results(frames);
        for (frame_errors& frame : results) {
            const std::vector<std::uint8_t> sent = send_and_match(esn0);
            pam_model::combine(matched, weights, true, turned);
            pam_model::soften({ turned.part(0), bits }, means);
            std::copy_n(signs, format.marker_bits(), means);
            pam_model::detect(turned, means, signs, llrs.data());
            const auto outcome = decoder.decode(
                span<const float>(llrs).subspan(format.marker_bits()), spec.decoder.iterations);
            frame = { 0, !outcome.valid, outcome.iterations };
            for (std::size_t i = 0; i < sent.size(); ++i)
                frame.bit_errors += (decoder.posteriors()[i] < 0) != (sent[i] != 0) ? 1 : 0;
        }
        return results;
    }
};

} // namespace

const stream_waveform& ldpc_waveform()
{
    static const irig_ldpc instance;
    return instance;
}

} // namespace gr::aerocpm
