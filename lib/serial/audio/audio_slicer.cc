// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/audio/audio_slicer.h"

#include "serial/common/run_lengths.h"

namespace gr::aerocpm {
namespace {

constexpr std::size_t block = eye_tracker::block_symbols;
//! These lengths are in symbols.
constexpr std::size_t window = 4 * block;
constexpr std::size_t settling = 6 * block;
constexpr double look_back = 16384;
//! The burst ends after `loss_blocks` blocks whose mean squared error averages above `weak_error`.
//! A block adds at most `most_cusum_step` to the sum, so a signal that returns soon cancels it.
constexpr std::size_t loss_blocks = 12;
constexpr float weak_error = 0.25F, most_cusum_step = 0.15F;

//! The search's relative steps in clock. Half a step slips by 0.06 symbol at the window's ends.
constexpr double clock_step = 0.002;
constexpr int clock_steps = 10;
//! The threshold of Rayleigh's test on the crossings' phases, which noise passes with probability
//! exp(-least_coherence). A clock other than the nominal one must score higher by the penalty.
constexpr float least_coherence = 10, other_clock_penalty = 3;
//! If more than this share of the bits change, the window is a tone or a preamble.
constexpr double most_changes = 0.95;

// The equaliser's NLMS step sizes.
constexpr float training_step = 0.1F, tracking_step = 0.03F;
constexpr int training_rounds = 3;

//! The noise variance is taken as at least this value, which bounds the LLRs.
constexpr float least_error = 0.005F;
//! At a burst's end, levels that change by less than half of this are a squelch's silence.
constexpr float silent_level = 0.3F;

//! The slicer ignores h. Setting h = 1/2 makes the resampler give two samples per symbol.
unframed_spec with_low_index(unframed_spec spec)
{
    spec.cpm.h_numerators = { 1 };
    spec.cpm.h_denominator = 2;
    spec.h_tolerance = 0;
    return spec;
}

} // namespace

bool audio_slicer::suits(const waveform& shape)
{
    // The share of the phase pulse's rise that must fall within its own symbol.
    constexpr double least_own_share = 0.6;
    return shape.order == 2 && 2 * (shape.q(0.5) - shape.q(-0.5)) > least_own_share;
}

audio_slicer::audio_slicer(const unframed_spec& spec, sample_history& history)
    : tracking_synchronizer(with_low_index(spec), {}, history),
      d_source(d_shape, history, 0)
{
    set_plan({ window * d_shape.symbol_samples, look_back * d_shape.symbol_samples, 0 });
}

bool audio_slicer::eye_follower::is_over() const { return held.size() >= loss_blocks; }

double audio_slicer::search_reach() const
{
    return (window + settling) * d_shape.symbol_samples + static_cast<double>(d_source.margin());
}

double audio_slicer::oldest_tracked() const
{
    return d_forward.eye.position_of(d_delivered_symbols) - window * d_shape.symbol_samples;
}

//! Returns a tracker at the window's middle, if the zero crossings follow a clock.
std::optional<eye_tracker> audio_slicer::find_clock(double middle)
{
    const double symbol = d_shape.symbol_samples;
    std::array<cfloat, 2 * window + 2> audio{};
    d_source.read({ middle, symbol, 0 }, audio);
    std::array<float, 2 * window + 1> smooth{};
    for (std::size_t i = 0; i < smooth.size(); ++i)
        smooth[i] = (audio[i] + audio[i + 1]).real() / 2;
    const auto [baseline, amplitude] = baseline_and_amplitude(smooth);

    std::array<cfloat, 2 * clock_steps + 1> sums{};
    float crossings = 0;
    for (std::size_t i = 0; i + 1 < smooth.size(); ++i) {
        if ((smooth[i] > baseline) == (smooth[i + 1] > baseline))
            continue;
        const double share = (baseline - smooth[i]) / (smooth[i + 1] - smooth[i]);
        const double time = (static_cast<double>(i) + share - window) / 2;
        cfloat phase = phasor(time * (1 - clock_steps * clock_step));
        const cfloat turn = phasor(time * clock_step);
        for (cfloat& sum : sums) {
            sum += phase;
            phase *= turn;
        }
        crossings += 1;
    }
    const auto coherence = [&](int step) {
        return std::norm(sums[clock_steps + step]) / (crossings + 1) -
               (step == 0 ? 0 : other_clock_penalty);
    };
    int best = 0;
    for (int step = -clock_steps; step <= clock_steps; ++step)
        best = coherence(step) > coherence(best) ? step : best;
    if (coherence(best) < least_coherence)
        return {};
    // The level at a symbol's middle is this factor above the mean magnitude of all samples.
    constexpr float middle_over_mean = 1.15F;
    const double step = symbol / (1 + best * clock_step);
    return eye_tracker({ middle + step * std::arg(sums[clock_steps + best]) / (2 * pi), step, 0 },
                       baseline,
                       middle_over_mean * amplitude);
}

//! Trains the equaliser on the window, and returns true if the eye opens. With `needs_data`, a tone
//! or a preamble does not count.
bool audio_slicer::train(eye_tracker& eye, bool needs_data)
{
    std::vector<float> levels;
    bool is_open = true;
    for (int round = 0; round < 2 * training_rounds; ++round) {
        // Each round slices one half of the window, from its middle outwards.
        const bool is_last_pass = round >= 2 * training_rounds - 2;
        eye_tracker trained = eye;
        for (std::size_t done = 0; done < window / 2; done += block) {
            const eye_tracker::block sliced = trained.next(d_source, training_step);
            if (is_last_pass) {
                is_open = is_open && sliced.is_open;
                levels.insert(levels.end(), sliced.levels.begin(), sliced.levels.end());
            }
        }
        eye = eye.reversed();
        eye.take_equalizer(trained);
    }
    const run_counts counts = count_runs(levels);
    return is_open && !counts.lack_lone_bits() &&
           (!needs_data || counts.all < most_changes * window);
}

void audio_slicer::append(const eye_tracker::block& sliced, std::vector<float>& llrs) const
{
    const float scale = (d_shape.inverted ? -2.0F : 2.0F) / std::max(sliced.error, least_error);
    for (const float level : sliced.levels)
        llrs.push_back(scale * std::clamp(level, -1.0F, 1.0F));
}

void audio_slicer::advance(eye_follower& follower, std::vector<float>& llrs)
{
    follower.held.push_back(follower.eye.next(d_source, tracking_step));
    follower.cusum += std::min(follower.held.back().clipped_error - weak_error, most_cusum_step);
    if (follower.cusum > 0)
        return;
    follower.cusum = 0;
    const double clock = d_shape.symbol_samples / std::abs(follower.eye.symbol_samples()) - 1;
    const double snr = 1 / std::max(follower.held.back().error, least_error);
    d_meter.add({ snr / 2 / d_shape.symbol_samples, 0, 1e6 * clock, 0, 1 }, block);
    for (const eye_tracker::block& sliced : std::exchange(follower.held, {}))
        append(sliced, llrs);
}

void audio_slicer::close(const eye_follower& follower, std::vector<float>& llrs) const
{
    if (follower.held.empty())
        return;
    // In silence the baseline's loop makes the levels creep away from zero, without a jump.
    const auto& levels = follower.held.front().levels;
    std::size_t end = block;
    while (end > 0 &&
           std::abs(levels[end - 1] - (end > 1 ? levels[end - 2] : 0)) < silent_level / 2)
        --end;
    append(follower.held.front(), llrs);
    llrs.resize(llrs.size() - (block - end));
}

bool audio_slicer::search()
{
    std::optional<eye_tracker> eye = find_clock(d_next_search);
    if (!eye || !train(*eye, true))
        return true;

    // A burst's first window is partly noise, so both directions start from further in.
    eye_tracker settled = *eye;
    while (settled.symbols() < settling && settled.next(d_source, training_step).is_open)
        eye = settled.restarted();
    if (settled.symbols() >= settling) // The noise may also have given a wrong clock.
        if (auto inner = find_clock(d_next_search + window * d_shape.symbol_samples);
            inner && train(*inner, false))
            eye = inner;

    eye_follower backward{ eye->reversed() };
    const double limit = earliest();
    bit_run before;
    while (!backward.is_over() && backward.eye.position_of(backward.eye.symbols()) > limit)
        advance(backward, before.llrs);
    close(backward, before.llrs);
    while (!before.llrs.empty() &&
           backward.eye.position_of(before.llrs.size()) < limit - d_shape.symbol_samples / 2)
        before.llrs.pop_back();
    std::reverse(before.llrs.begin(), before.llrs.end());
    before.position = backward.eye.position_of(before.llrs.size()) + 0.5;
    before.end = eye->position_of(0) + 0.5;
    before.starts_burst = true;
    end_burst();
    deliver(std::move(before));

    ++d_stats.acquisitions;
    d_forward = { *eye };
    d_delivered_symbols = 0;
    d_state = state::tracking;
    d_stats.locked = true;
    return true;
}

bool audio_slicer::track(reach how_far)
{
    const eye_tracker& eye = d_forward.eye;
    const auto end = static_cast<double>(d_history.end());
    const bool lacks_samples =
        eye.position_of(eye.symbols() + 2 * block) + static_cast<double>(d_source.margin()) > end;
    if (lacks_samples && how_far != reach::end)
        return false;

    bit_run run;
    const bool is_over = d_forward.is_over() || eye.position_of(eye.symbols()) > end;
    if (is_over)
        close(d_forward, run.llrs);
    else
        advance(d_forward, run.llrs);
    run.position = eye.position_of(d_delivered_symbols) + 0.5;
    d_delivered_symbols += run.llrs.size();
    run.end = eye.position_of(d_delivered_symbols) + 0.5;
    if (!run.llrs.empty())
        deliver(std::move(run));
    if (is_over)
        lose_signal(std::max(eye.position_of(d_delivered_symbols), eye.position_of(1)));
    return true;
}

} // namespace gr::aerocpm
