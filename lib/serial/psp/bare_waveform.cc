// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/common/stream_waveform.h"
#include "serial/psp/bit_synchronizer.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

//! The line code's chips go on the air as they are, and a blind PSP receiver detects them.
class bare_bits : public stream_waveform
{
    stream_layout layout(const unframed_spec& spec) const override
    {
        if (spec.ccsds_randomise)
            refuse("randomiser is 'ccsds'; without a code it must be none or rnrz-l");
        stream_layout result;
        result.expansion = line_code(spec.line_code).chips();
        return result;
    }

    std::unique_ptr<stream_framer> make_framer(const unframed_spec& /*spec*/) const override
    {
        return std::make_unique<stream_framer>();
    }

    std::unique_ptr<stream_synchronizer>
    make_synchronizer(const synchronizer_setup& setup) const override
    {
        return std::make_unique<bit_synchronizer>(setup);
    }

    //! Each lane detects one frame. The detector finds the carrier phase, with a slow loop.
    std::vector<frame_errors> receive_ideal(unframed_spec spec,
                                            double ebn0,
                                            std::size_t frames,
                                            ideal_channel& channel) const override
    {
        if (spec.line_code != "nrz-l")
            refuse("ideal sync counts the detector's errors, before the line code; use real sync");
        constexpr std::size_t lead_in = 256;
        const waveform shape(spec);
        const std::size_t frame_bits = shape.layout.counted_bits();
        const std::size_t symbols = frame_bits / shape.bits;
        spec.randomise = spec.invert = false;
        channel.set_transmitter(spec);

        std::vector<frame_errors> results;
        while (results.size() < frames) {
            const std::size_t lanes = std::min(frames - results.size(), psp_detector::lanes);
            const auto sent =
                channel.send((lanes * symbols + 2 * lead_in) * shape.bits, ebn0 * shape.bits);
            const resampler source(shape, sent.samples, 0);
            window_demodulator reader(shape, source);
            reader.begin(symbols, lead_in - 8);
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const double middle =
                    lead_in + (static_cast<double>(lane) + 0.5) * static_cast<double>(symbols);
                reader.load(
                    lane,
                    placement{ middle * shape.symbol_samples - 0.5, shape.symbol_samples, 0 });
            }
            reader.detect(1.0F / lead_in);
            for (std::size_t lane = 0; lane < lanes; ++lane) {
                const std::uint8_t* const bits =
                    &sent.bits[(lead_in + lane * symbols) * shape.bits];
                frame_errors& frame = results.emplace_back();
                for (std::size_t i = 0; i < frame_bits; ++i)
                    frame.bit_errors += (reader.llrs(lane)[i] > 0) != (bits[i] != 0) ? 1 : 0;
            }
        }
        return results;
    }
};

} // namespace

const stream_waveform& bare_waveform()
{
    static const bare_bits instance;
    return instance;
}

} // namespace gr::aerocpm
