// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/channel_tracker.h"

#include "dsp/peak.h"
#include "dsp/vector_ops.h"

#include <utility>

namespace gr::aerocpm {
namespace {

//! The timing error is measured from the phase slope across this many sub-bands.
constexpr int sub_bands = 16;
//! The search for the timing error tries this many steps in each direction.
constexpr int trials = 16;
constexpr std::size_t trial_row = 2 * trials + 4;
constexpr double trial_step = 0.125; // In symbols.

constexpr double max_clock_offset = 300e-6;
//! A chirp's blanked samples are restored if its energy and noise rise by at most these factors.
constexpr float most_restored = 20, restored_noise = 1.2F;

//! If two pilots' SNRs differ by more than this factor, the edge of a dip lies between them.
constexpr double steady_ratio = 3;

//! The DC offset is averaged over this many pilots.
constexpr int dc_memory = 8;

//! Deferral needs a squared correlation above this between the last two measured pilots.
constexpr double unchanged_correlation = 0.8;
//! Deferral also needs a timing error below this, in symbols.
constexpr double unchanged_delay = 0.06;

constexpr float significance = 14; // Noise exceeds this power ratio once in a million.

//! Returns how many consecutive pilots may be deferred while the loops and the delay profile still
//! keep up. At a low pilot rate the answer is zero, and every pilot is measured.
int longest_run_at(double pilot_rate_hz)
{
    constexpr double longest_gap_s = 7.5e-3;
    constexpr int least_pilots = 7;
    const auto pilots = static_cast<int>(longest_gap_s * pilot_rate_hz);
    return pilots < least_pilots ? 0 : pilots - 1;
}

} // namespace

channel_tracker::channel_tracker(const block_layout& layout,
                                 std::size_t antennas,
                                 double pilot_rate_hz)
    : d_layout(layout),
      d_reader(layout),
      d_forward(layout.pilot_symbols, fft::forward),
      d_inverse(layout.pilot_symbols, fft::inverse),
      d_ones(layout.pilot_body(), 1),
      d_dc_response(layout.pilot_symbols),
      d_dc_taps(layout.pilot_symbols),
      d_template(layout),
      d_longest_run(longest_run_at(pilot_rate_hz))
{
    const samples block(layout.pilot_symbols);
    d_antennas.assign(
        antennas,
        { delay_profile(block.size()), pilot_filler(layout), block, block, block, block });
    d_trial_ramps.resize(2 * trial_row * sub_bands);
    for (int band = 0; band < sub_bands; ++band)
        for (int trial = -trials; trial <= trials; ++trial) {
            const double frequency = (band + 0.5) / sub_bands - (band < sub_bands / 2 ? 0 : 1);
            const cfloat turn = phasor(frequency * trial * trial_step);
            float* const entry = &d_trial_ramps[2 * trial_row * band + trial + trials];
            entry[0] = turn.real();
            entry[trial_row] = turn.imag();
        }
}

void channel_tracker::start(const sample_history& history, double position, double cfo)
{
    d_lead = static_cast<double>(d_layout.prefix) / 2;
    // This weights a prior of zero clock offset.
    d_clock_memory = 10.0 * static_cast<double>(d_layout.pilot_body());
    d_pilots = d_run = d_deferrals_left = 0;
    d_coasted = d_cfo_memory = 0;
    for (antenna& branch : d_antennas)
        branch.dc_pilots = 0;
    channel_estimate first;
    first.position = position;
    first.cfo = cfo;
    first.lead = d_lead;
    measure(history, chirp::pilot, first);
    first.present = any_strong_tap();
    for (antenna& branch : d_antennas)
        start_profile(branch);
    publish(std::move(first));
}

channel_estimate channel_tracker::predict(std::size_t distance) const
{
    const double elapsed = static_cast<double>(distance) * (1 + d_latest->clock_offset);
    channel_estimate next;
    next.position = d_latest->position + elapsed;
    next.phase = d_latest->phase + elapsed * d_latest->cfo;
    next.lead = d_lead;
    next.cfo = d_latest->cfo;
    next.clock_offset = d_latest->clock_offset;
    return next;
}

std::int64_t channel_tracker::needs(std::size_t distance) const
{
    return predict(distance).window() + static_cast<std::int64_t>(d_layout.pilot_body());
}

void channel_tracker::prefetch(const sample_history& history, std::size_t distance) const
{
    constexpr std::size_t line = 64 / sizeof(cfloat);
    const std::int64_t end = needs(distance);
    const std::size_t length = d_layout.pilot_body();
    for (std::size_t a = 0; end <= history.end() && a < d_antennas.size(); ++a) {
        const span<const cfloat> body =
            history.view(a, end - static_cast<std::int64_t>(length), length);
        for (std::size_t i = 0; i < length; i += line)
            __builtin_prefetch(&body[i], 0, 2);
    }
}

void channel_tracker::advance(const sample_history& history, std::size_t distance, chirp kind)
{
    channel_estimate next = predict(distance);
    const std::int64_t window = next.window();
    measure(history, kind, next);
    alignment shift = align();
    if (kind == chirp::mark) {
        // Pilots are so far apart that the frequency loop can settle on an alias after a fade. The
        // mark and the header's pilot are close together, so each segment restarts the loop on
        // them.
        d_cfo_before_mark = next.cfo;
        d_memory_before_mark = std::exchange(d_cfo_memory, 0);
        d_pilots = 0;
        // A frequency error of one whole cycle from pilot to mark does not show in the phase. It
        // does show in the delay: each subcarrier of offset shifts the mark by two symbols against
        // the pilot.
        const double turns = shift.delay / 2 * static_cast<double>(distance) /
                             static_cast<double>(d_layout.pilot_body());
        shift.coherent = shift.coherent && std::abs(turns - shift.phase) < 0.5;
    }
    next.coherent = shift.coherent;
    next.present = shift.coherent || any_strong_tap();
    // After a dip, the phase and timing errors have built up over the whole time without a pilot.
    const double elapsed = d_coasted + static_cast<double>(distance);
    d_coasted = next.present ? 0 : elapsed;
    if (shift.coherent) {
        const double late = shift.delay * d_layout.oversampling;
        d_clock_memory = std::min(d_clock_memory + elapsed, 1e6);
        next.position += late;
        const double turned = shift.phase + late * next.cfo;
        next.phase += turned;
        // At the edge of a dip, the phase step from a pilot to the adjacent mark is unreliable.
        if (kind == chirp::pilot || shift.steady || d_memory_before_mark == 0) {
            d_cfo_memory = std::min(d_cfo_memory + elapsed, 4 * elapsed);
            next.cfo += shift.phase / d_cfo_memory;
        }
        next.clock_offset = std::clamp(
            next.clock_offset + late / d_clock_memory, -max_clock_offset, max_clock_offset);
        for (antenna& branch : d_antennas)
            find_taps(branch, { shift.delay, turned }, branch.reference);
    } else if (next.present) {
        for (antenna& branch : d_antennas)
            start_profile(branch);
    }
    publish(std::move(next));
    if (kind == chirp::pilot)
        plan_deferrals(history, window, shift.unchanged);
}

//! Runs of deferred pilots grow by one at a time, so that a changing channel is noticed early.
void channel_tracker::plan_deferrals(const sample_history& history,
                                     std::int64_t window,
                                     bool unchanged)
{
    for (std::size_t a = 0; unchanged && a < d_antennas.size(); ++a)
        unchanged = d_antennas[a].dc_pilots == dc_memory && !d_antennas[a].filler.has_gaps() &&
                    d_latest->antennas[a].colour.empty();
    d_deferrals_left = d_run = unchanged ? std::min(d_run + 1, d_longest_run) : 0;
    if (d_run == 0)
        return;
    d_template.store(history, window, *d_latest);
    d_profiles = std::make_shared<const std::vector<delay_profile>>(profiles());
}

bool channel_tracker::defer(const sample_history& history, std::size_t distance)
{
    if (d_deferrals_left == 0)
        return false;
    channel_estimate next = predict(distance);
    const std::int64_t window = next.window();
    const auto length = static_cast<std::int64_t>(d_layout.pilot_body());
    for (std::size_t a = 0; a < d_antennas.size(); ++a)
        if (history.erasures_of(a).touch(window, window + length))
            return false;
    if (!d_template.matches(history, next))
        return false;
    next.present = next.coherent = true;
    next.dc = d_latest->dc;
    next.profiles = d_profiles;
    d_latest = std::make_shared<const channel_estimate>(std::move(next));
    d_coasted += static_cast<double>(distance);
    --d_deferrals_left;
    return true;
}

/* A fade rotates the phase between the mark and the header's pilot, just as a frequency error does.
 * A settled loop is therefore overruled only by a change large enough to indicate an alias.
 */
void channel_tracker::review_mark(bool header_read, std::size_t pilot_spacing)
{
    constexpr double alias_threshold = 0.7; // As a share of the spacing between aliases.
    const auto spacing = static_cast<double>(pilot_spacing);
    const bool had_settled = d_memory_before_mark >= spacing;
    if (header_read &&
        (!had_settled || std::abs(d_latest->cfo - d_cfo_before_mark) * spacing > alias_threshold))
        return;
    channel_estimate corrected = *d_latest;
    corrected.cfo = d_cfo_before_mark;
    d_cfo_memory = d_memory_before_mark;
    d_latest = d_measured = std::make_shared<const channel_estimate>(std::move(corrected));
}

void channel_tracker::measure(const sample_history& history, chirp kind, channel_estimate& next)
{
    const std::int64_t window = next.window();
    const auto length = static_cast<std::int64_t>(d_layout.pilot_body());
    const double lead = next.lead_of(window);
    const double phase = next.phase_at(window, d_layout);
    d_reader.read(d_ones.data(), kind, { 0, phase, next.cfo }, lead, d_dc_response.data());
    scale(d_dc_response, 1 / static_cast<float>(d_inverse.size()), d_inverse.in().data());
    d_inverse.execute_into(d_dc_taps.data());
    for (std::size_t a = 0; a < d_antennas.size(); ++a) {
        antenna& branch = d_antennas[a];
        cfloat offset;
        const auto read = [&](span<const cfloat> body) {
            offset = mean(body);
            d_reader.read(
                body.data(), kind, { offset, phase, next.cfo }, lead, branch.response.data());
            find_taps(branch, {});
            return branch.tap_noise;
        };
        const span<const cfloat> body = history.view(a, window, length);
        const float noise = read(body);

        // As a chirp sweeps through a peak of the channel's response, the conditioner may blank it
        // as a pulse. Restoring such samples adds no noise, whereas restoring a true pulse does.
        const erasures& removed = history.erasures_of(a);
        const float share = removed.blanked_share(window, window + length);
        bool blanked = share > 0;
        if (blanked) {
            std::vector<cfloat> whole(body.begin(), body.end());
            removed.restore(window, whole);
            blanked = energy(whole) > most_restored * energy(body) ||
                      (1 - share) * read(whole) > restored_noise * noise;
            if (blanked)
                read(body);
        }
        branch.filler.measure(removed, blanked, d_reader, kind, next);
        next.dc.push_back(remove_dc(branch, offset));
    }
}

/* The samples' mean is not the DC offset, because a signal such as CE-OFDM has a mean of its own.
 * The pilot's matched filter spreads DC over all delays, so DC is fitted at the echo-free delays.
 */
cfloat channel_tracker::remove_dc(antenna& branch, cfloat removed)
{
    const std::size_t size = d_dc_taps.size();
    const delay_range range = echoes();
    // Summing adjacent taps cancels the leakage of fractional delays, which alternates in sign.
    const auto add_neighbours = [&](const samples& taps, cfloat* sums) {
        std::rotate_copy(taps.begin(),
                         taps.begin() + (range.first + range.count) % static_cast<int>(size),
                         taps.end(),
                         sums);
        const span<cfloat> quiet(sums, size - range.count);
        blend(quiet, 1, sums + 1, 1, sums);
        return quiet;
    };
    const span<cfloat> expected = add_neighbours(d_dc_taps, d_forward.in().data());
    const span<cfloat> seen = add_neighbours(branch.taps, d_inverse.in().data());
    const cfloat match = correlate(seen, expected.data());
    const float strength = energy(expected) + 1e-12F;
    const cfloat rest = match / strength;
    for (const auto& [unit, values] :
         { std::pair(&d_dc_response, &branch.response), std::pair(&d_dc_taps, &branch.taps) }) {
        mix(*unit, 0, rest, 0, d_forward.in().data());
        blend(*values, 1, d_forward.in().data(), -1, values->data());
    }
    branch.tap_noise = delay_profile::tap_noise(branch.taps, range);

    const cfloat change = removed + rest - branch.dc;
    const bool steady = std::norm(change) * strength < 40 * branch.tap_noise;
    branch.dc_pilots = steady ? std::min(branch.dc_pilots + 1, dc_memory) : 1;
    branch.dc = branch.dc_pilots == 1 ? removed + rest
                                      : branch.dc + change / static_cast<float>(branch.dc_pilots);
    return branch.dc;
}

//! Resets the delay profile and the noise spectrum. Erased bins of the latest pilot are filled in
//! from its strongest path.
void channel_tracker::start_profile(antenna& branch)
{
    branch.profile = delay_profile(branch.taps.size());
    branch.colour.reset();
    if (!branch.filler.has_gaps())
        return;
    const delay_range range = echoes();
    impulse_response raw{ {}, range.first };
    for (int delay = range.first; delay < range.first + range.count; ++delay)
        raw.taps.push_back(branch.taps[(delay + branch.taps.size()) % branch.taps.size()]);
    samples expected(branch.taps.size(), 1);
    delay_spectrum(expected, raw.strongest_path().first, 1, expected.data());
    find_taps(branch, {}, expected);
}

//! Removes `shift` from the measured response and transforms the result to taps. Erased bins are
//! filled in from the response `expected`, if one is given.
void channel_tracker::find_taps(antenna& branch,
                                const alignment& shift,
                                span<const cfloat> expected)
{
    const cfloat gain = phasor(-shift.phase) / static_cast<float>(d_inverse.size());
    delay_spectrum(branch.response, -shift.delay, gain, branch.aligned.data());
    if (branch.filler.has_gaps() && !expected.empty())
        branch.filler.fill(branch.aligned, expected);
    d_inverse.transform(branch.aligned, branch.taps);
    branch.tap_noise = delay_profile::tap_noise(branch.taps, echoes());
}

channel_tracker::alignment channel_tracker::align()
{
    const std::size_t size = d_layout.pilot_symbols;
    const std::size_t width = size / sub_bands;
    std::array<cfloat, sub_bands> cross{};
    // `before` and `now` are the energies of the reference and of the new response, in units of
    // each antenna's noise. If there is no pilot, `before` is also the variance of their
    // correlation.
    double before = 0;
    double now = 0;
    for (const antenna& branch : d_antennas) {
        const float noise = branch.tap_noise * static_cast<float>(size);
        for (int band = 0; band < sub_bands; ++band)
            cross[band] += correlate({ &branch.response[band * width], width },
                                     &branch.reference[band * width]) /
                           std::sqrt(noise);
        before += branch.reference_snr;
        now += std::max(energy(branch.response) / noise - static_cast<float>(size), 0.0F);
    }

    std::array<float, trial_row> re{};
    std::array<float, trial_row> im{};
    const float* turns = d_trial_ramps.data();
    for (const cfloat part : cross) {
#pragma omp simd
        for (std::size_t i = 0; i < trial_row; ++i) {
            re[i] += part.real() * turns[i] - part.imag() * turns[trial_row + i];
            im[i] += part.imag() * turns[i] + part.real() * turns[trial_row + i];
        }
        turns += 2 * trial_row;
    }
    const auto correlation = [&](int trial) {
        return cfloat(re[trial + trials], im[trial + trials]);
    };
    int best = 0;
    float top = 0;
    for (int trial = 1 - trials; trial < trials; ++trial) {
        const float power = std::norm(correlation(trial));
        best = power > top ? trial : best;
        top = std::max(top, power);
    }
    const double between = parabola_peak(
        std::abs(correlation(best - 1)), std::sqrt(top), std::abs(correlation(best + 1)));
    const double delay = (best + between) * trial_step;
    const bool coherent = top > significance * before && top > 0.25 * before * now;
    const bool steady = before < steady_ratio * now && now < steady_ratio * before;
    return { delay,
             std::arg(correlation(best)) / (2 * pi),
             coherent,
             steady,
             coherent && steady && top > unchanged_correlation * before * now &&
                 std::abs(delay) < unchanged_delay };
}

bool channel_tracker::any_strong_tap() const
{
    return std::any_of(d_antennas.begin(), d_antennas.end(), [](const antenna& branch) {
        return peak_power(branch.taps) > 1.5F * significance * branch.tap_noise;
    });
}

//! Returns the denoised impulse response, and stores its spectrum as the next pilot's reference.
impulse_response channel_tracker::estimate_channel(antenna& branch)
{
    impulse_response channel = branch.profile.denoise(branch.taps, echoes());
    channel.wrap(d_forward.in());
    const span<cfloat> response = d_forward.execute();
    blend(branch.aligned,
          static_cast<float>(response.size()),
          response.data(),
          -1,
          branch.aligned.data());
    channel.noise /= branch.filler.kept();
    branch.colour.update(branch.aligned, channel);
    scale(response, 1 / std::sqrt(channel.noise), branch.reference.data());
    branch.reference_snr = energy(branch.reference);
    return channel;
}

void channel_tracker::publish(channel_estimate next)
{
    if (next.present) {
        for (antenna& branch : d_antennas)
            branch.profile.update(branch.taps, branch.tap_noise);
        if (++d_pilots <= 2)
            d_lead = best_lead(d_layout, profiles()).value_or(d_lead);
        for (antenna& branch : d_antennas)
            next.antennas.push_back(estimate_channel(branch));
    }
    next.lead = d_lead;
    d_latest = d_measured = std::make_shared<const channel_estimate>(std::move(next));
}

std::vector<delay_profile> channel_tracker::profiles() const
{
    std::vector<delay_profile> all;
    all.reserve(d_antennas.size());
    for (const antenna& branch : d_antennas)
        all.push_back(branch.profile);
    return all;
}

} // namespace gr::aerocpm
