// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/frame_demodulator.h"

#include "dsp/vector_ops.h"
#include "serial/ldpc/marker_fit.h"

namespace gr::aerocpm {
namespace {

// Noise passes `faint_marker` with probability 2e-3, and both thresholds with under 1e-5.
constexpr float faint_marker = 6, clear_frame = 14;

//! The LLRs are scaled for an Es/N0 between the code's threshold and this multiple of it.
constexpr float most_margin = 3;

//! Below this mean magnitude of the soft decisions, more passes have not been seen to help.
constexpr float least_confidence = 0.62F;
//! A further pass follows only if the last one raised the mean magnitude by this much.
constexpr float progress = 0.004F;

//! A failed decoding has counted some evidence twice, so its LLRs are scaled by this factor, which
//! is fitted to counted bit errors.
constexpr float failed_confidence = 0.75F;
//! The LLR of a decoded block's bits, which stands for an error probability of 1e-10.
constexpr float decoded_llr = 23;

constexpr std::size_t training_bits = adaptive_equalizer::bins / 2;
//! A decoded frame trains this many windows while there are echoes or the estimate is new.
constexpr std::size_t tracking_windows = 4;
constexpr int settled_updates = 12;

} // namespace

frame_demodulator::frame_demodulator(const unframed_spec& spec,
                                     const waveform& shape,
                                     const ldpc_frame_format& format,
                                     const pam_model& model,
                                     const sample_history& history)
    : d_shape(shape),
      d_format(format),
      d_model(model),
      d_history(history),
      d_most_iterations(spec.decoder.iterations),
      d_bits(format.frame_bits()),
      d_equalizer(shape, history),
      d_gains(model, d_bits),
      d_decoder(format.matrix()),
      d_lines(model, d_bits),
      d_means(d_bits + 2 * pam_model::padding),
      d_llrs(d_bits),
      d_window(pam_model::window_samples(d_bits))
{
    d_gains.noise_share = d_equalizer.noise_share();
}

double frame_demodulator::margin() const
{
    return static_cast<double>(d_equalizer.margin()) +
           (pam_model::guard + 4) * d_shape.symbol_samples;
}

span<const float> frame_demodulator::marker() const
{
    return { d_format.signs(d_now.mirrored).data(), d_format.marker_bits() };
}

float frame_demodulator::assumed_esn0() const
{
    return std::clamp(
        filters() ? 0 : d_now.esn0, d_format.threshold(), most_margin * d_format.threshold());
}

//! A randomised frame has zero mean, so its samples' mean is the DC offset.
void frame_demodulator::remove_dc()
{
    constexpr std::size_t most_bits = 2048; // The mean's error is then 30 dB below the signal.
    const double half = static_cast<double>(std::min(d_bits, most_bits)) / 2 * d_now.where.step;
    const double middle = d_now.where.position;
    for (std::size_t a = 0; a < d_history.antennas(); ++a)
        d_equalizer.set_dc(a,
                           d_format.randomises()
                               ? mean(d_history.view_between(a, middle - half, middle + half))
                               : 0);
}

//! Without echoes each antenna is a branch. With echoes, the equaliser's output is the only branch.
void frame_demodulator::read()
{
    if (filters() && !std::exchange(d_has_channel, true))
        d_equalizer.set_channel(*d_now.channel, 0);
    remove_dc();
    d_gains.branches.resize(filters() ? 1 : d_history.antennas());
    d_gains.sample_powers.clear();
    for (std::size_t a = 0; a < d_gains.branches.size(); ++a) {
        if (filters())
            d_equalizer.read(d_now.where, d_window);
        else
            d_equalizer.antenna(a).read(d_now.where, d_window);
        d_model.match(d_window.data(), d_bits, d_gains.branches[a]);
        d_gains.sample_powers.push_back(energy({ &d_window[2 * pam_model::guard], 2 * d_bits }) /
                                        static_cast<float>(2 * d_bits));
    }
}

gain_tracker::evidence frame_demodulator::combine_blindly()
{
    read();
    const gain_tracker::evidence found = d_gains.combine_blindly(marker(), assumed_esn0());
    if (found.frequency == 0)
        return found;
    d_now.where.frequency += found.frequency;
    read();
    return d_gains.combine_blindly(marker(), assumed_esn0());
}

//! Leaves the decoder's soft decisions in means(), and the best guess so far in d_best.
void frame_demodulator::decode(bool has_decisions)
{
    const std::size_t first = d_format.marker_bits();
    const float* const signs = d_format.signs(d_now.mirrored).data();
    if (!has_decisions)
        pam_model::soften({ d_gains.combined().part(0), d_bits }, means());
    std::copy_n(signs, first, means());
    pam_model::detect(d_gains.combined(), means(), signs, d_llrs.data());
    const auto [valid, iterations] =
        d_decoder.decode({ &d_llrs[first], d_bits - first }, d_most_iterations);
    d_valid = valid;
    d_best.iterations += iterations;
    const span<const std::int8_t> posteriors = d_decoder.posteriors();
    pam_model::soften(posteriors, signs + first, valid, means() + first);
    d_confidence = valid ? 2 : mean_magnitude({ means(), d_bits });
    if (d_confidence <= d_best_confidence)
        return;
    d_best_confidence = d_confidence;
    d_best.valid = valid;
    d_best.llrs.resize(d_format.matrix().info_bits);
    const auto llr_of = [is_decoded = valid](std::int8_t x) {
        return is_decoded ? decoded_llr * static_cast<float>(x < 0 ? 1 : -1)
                          : static_cast<float>(x) / -layered_decoder::unit;
    };
    std::transform(
        posteriors.begin(), posteriors.begin() + d_best.llrs.size(), d_best.llrs.begin(), llr_of);
}

void frame_demodulator::correct()
{
    const gain_tracker::errors found = d_gains.measure(means());
    placement& where = d_now.where;
    where.frequency += found.frequency;
    where.position += (found.delay[0] + found.delay[1]) / 2 * where.step;
    // The frame's halves measure the clock a little better than it was predicted.
    constexpr double clock_gain = 0.8;
    where.step *=
        1 + clock_gain * (found.delay[1] - found.delay[0]) / (static_cast<double>(d_bits) / 2);
    if (d_confidence < d_best_confidence)
        return;
    d_best.state = d_now;
    d_best.state.esn0 = filters() ? 2 * d_gains.noise_share * d_now.channel->snr() : found.esn0;
    d_best.power = filters() ? d_equalizer.power() : found.power;
}

void frame_demodulator::train(std::size_t most_windows)
{
    if (!std::exchange(d_has_channel, true)) {
        if (d_now.channel)
            d_equalizer.set_channel(*d_now.channel, 0);
        else
            d_equalizer.select(0);
        remove_dc();
    }
    const std::size_t windows = std::min(d_bits / training_bits, most_windows);
    for (std::size_t first = d_bits - windows * training_bits; first < d_bits;
         first += training_bits) {
        d_model.modulate(means(), first, training_bits, d_sent);
        placement where = d_now.where;
        const double offset =
            static_cast<double>(2 * first + training_bits) / 2 - static_cast<double>(d_bits) / 2;
        where.position += offset * where.step;
        where.frequency += offset * where.drift;
        d_equalizer.train({ where, d_sent.size(), 0, d_sent }, training_bits);
    }
    d_now.channel = std::make_shared<channel_state>(d_equalizer.channel());
}

//! Runs up to `passes` decision-directed passes, while the soft decisions improve.
void frame_demodulator::refine(int passes)
{
    correct();
    for (float before = least_confidence; passes-- > 0 && !d_valid && d_confidence > before;) {
        before = d_confidence + progress;
        if (d_shape.equalizes)
            train(SIZE_MAX);
        read();
        d_gains.measure(means());
        d_gains.combine_with_decisions(assumed_esn0());
        decode(true);
        correct();
    }
}

void frame_demodulator::start_from_marker()
{
    std::fill(std::copy(marker().begin(), marker().end(), means()), means() + d_bits, 0);
    d_model.modulate(means(), 0, marker().size(), d_sent);
    placement where = d_now.where;
    where.position -= static_cast<double>(d_bits - marker().size()) / 2 * where.step;
    const auto channel = std::make_shared<channel_state>();
    for (std::size_t a = 0; a < d_history.antennas(); ++a) {
        d_equalizer.antenna(a).read(where, { d_window.data(), d_sent.size() });
        channel->antennas.push_back(fit_marker(d_sent, d_window.data(), d_forward));
    }
    channel->updates = 1;
    channel->echoes = true;
    d_now.channel = channel;
    d_equalizer.set_channel(*channel, 0);
    d_has_channel = true;
    remove_dc();

    // A notch can hide one of the search's spectral lines, so the search is repeated behind the
    // equaliser. The marker keeps its position.
    if (const auto better = d_lines.find(d_equalizer, d_now.where)) {
        d_now.where.position +=
            static_cast<double>(d_bits - marker().size()) / 2 * (better->step - d_now.where.step);
        d_now.where.step = better->step;
        d_now.where.frequency = better->frequency;
    }
}

demodulated_frame frame_demodulator::demodulate(const frame_state& expected, options how)
{
    d_best = { d_now = expected, false, false, 0, 0, {} };
    d_best_confidence = -1;
    d_has_channel = false;
    const gain_tracker::evidence found = combine_blindly();
    d_best.detected = found.marker > faint_marker && found.marker + found.line > clear_frame;
    if (!d_best.detected && found.line < clear_frame && !how.always_decodes)
        return std::move(d_best);

    decode(false);
    if (!d_valid && !d_best.detected && found.line >= clear_frame) {
        d_gains.negate();
        decode(false);
    }
    refine(d_best.detected ? 3 : 0);
    if (!d_valid && d_best.detected && how.retries_from_marker && d_shape.equalizes) {
        const float before = d_best_confidence;
        d_now = expected;
        start_from_marker();
        combine_blindly();
        decode(false);
        refine(5);
        d_best.restarted = d_best_confidence > before;
    }
    if (d_valid && how.trains_equalizer) {
        const bool settled =
            d_now.channel && !d_now.channel->echoes && d_now.channel->updates > settled_updates;
        train(settled ? 1 : tracking_windows);
        d_best.state.channel = d_now.channel;
    }
    if (!d_valid) {
        // The LLRs assume the code's threshold; the marker shows how far below it the SNR is.
        const float there =
            static_cast<float>(marker().size()) / (d_model.power + 1 / d_format.threshold());
        for (float& llr : d_best.llrs)
            llr *= failed_confidence * std::clamp(found.marker / there, 0.0F, 1.0F);
    }
    d_best.detected = d_best.detected || d_valid;
    return std::move(d_best);
}

} // namespace gr::aerocpm
