// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/ldpc_synchronizer.h"

#include <atomic>

namespace gr::aerocpm {
namespace {

//! These limits on a batch bound the delay and the cache use, and let the equaliser follow a notch.
constexpr double longest_batch_s = 3e-3, longest_echo_batch_s = 1e-3, most_batch_frames = 16;

//! The search keeps `look_back_samples` to go back to, limited to between 2 and 16 frames.
constexpr double look_back_samples = 1 << 21, least_look_back = 2, most_look_back = 16;

//! The bit count survives a fade that is within both of these limits.
constexpr double longest_fade_s = 2, longest_fade_bits = 1 << 22;
//! A returning signal is in step within `same_timing` bits, plus `clock_wander` times the fade.
constexpr double same_timing = 2.5, clock_wander = 1e-5;
//! A returning signal must be within this offset of its old frequency, in cycles per bit.
constexpr double same_frequency = 0.02;
//! For this many frames of a fade, the search also tries the position where a frame is due.
constexpr std::int64_t flywheel_frames = 256;

//! A frame counts as whole if at most this many of its bits lie outside the stream.
constexpr double cut_bits = 8;

//! After `eager_restarts` failed batches, only every eighth batch tries a fresh channel estimate.
constexpr int eager_restarts = 4, restart_interval = 8;

constexpr float snr_gain = 0.25F;

} // namespace

ldpc_synchronizer::ldpc_synchronizer(const synchronizer_setup& setup)
    : tracking_synchronizer(setup.spec, setup.wanted, setup.history),
      d_workers(setup.workers),
      d_format(d_spec),
      d_model(d_shape),
      d_bits(static_cast<double>(d_format.frame_bits())),
      d_frame_samples(d_bits * d_shape.symbol_samples)
{
    const double longest_fade =
        std::max(std::min(longest_fade_s * d_shape.symbol_rate, longest_fade_bits), 4 * d_bits);
    set_plan({ d_frame_samples,
               std::clamp(look_back_samples,
                          least_look_back * d_frame_samples,
                          most_look_back * d_frame_samples),
               longest_fade * d_shape.symbol_samples });
    for (std::size_t a = 0; a < d_history.antennas(); ++a)
        d_searches.emplace_back(d_shape, d_format, d_model, d_history, a, d_band);
    while (d_demodulators.size() < std::max<std::size_t>(d_workers.threads(), 1))
        d_demodulators.emplace_back(d_spec, d_shape, d_format, d_model, d_history);
}

void ldpc_synchronizer::restart_search()
{
    for (marker_search& each : d_searches)
        each.restart();
}

bool ldpc_synchronizer::is_whole(const placement& where) const
{
    return start_of(where) > -cut_bits * where.step &&
           end_of(where) < static_cast<double>(d_history.end()) + cut_bits * where.step;
}

frame_state ldpc_synchronizer::expected(std::int64_t frame) const
{
    frame_state state = d_latest;
    state.where = d_clock.at(frame);
    return state;
}

frame_state ldpc_synchronizer::moved(frame_state state, double frames) const
{
    state.where.position += frames * d_bits * state.where.step;
    return state;
}

void ldpc_synchronizer::start_clock(const placement& where, std::int64_t frames_since)
{
    d_clock = frame_clock(where, d_format.frame_bits(), d_shape.symbol_rate);
    d_next = frames_since + 1;
}

//! The batch grows with the number of frames that the clock has measured.
std::size_t ldpc_synchronizer::batch_frames() const
{
    const double longest_s = d_latest.has_echoes() ? longest_echo_batch_s : longest_batch_s;
    const double bits = std::min(most_batch_frames * d_bits, d_shape.symbol_rate * longest_s);
    return std::max(std::min<long long>(d_next / 2, std::llround(bits / d_bits)), 1LL);
}

std::vector<demodulated_frame> ldpc_synchronizer::demodulate_batch(std::size_t count)
{
    std::vector<demodulated_frame> frames(count);
    std::atomic<std::size_t> taken{ 0 };
    const bool restarts = d_failures < eager_restarts || d_failures % restart_interval == 0;
    const std::size_t threads = std::min(d_demodulators.size(), count);
    parallel_for(d_workers, threads, [&](std::size_t thread) {
        // The last frame updates the channel estimate and takes longest, so it starts first.
        for (std::size_t turn = taken++; turn < count; turn = taken++) {
            const std::size_t i = count - 1 - turn;
            frames[i] = d_demodulators[thread].demodulate(
                expected(d_next + static_cast<std::int64_t>(i)),
                { turn == 0, restarts && (turn == 0 || d_failures == 0), false });
            if (turn == 0 && frames[i].detected)
                show(d_demodulators[thread].detected_llrs());
            if (turn == 0 && frames[i].valid)
                d_response = d_demodulators[thread].response(response_points);
        }
    });
    return frames;
}

bool ldpc_synchronizer::track(reach how_far)
{
    std::size_t count = batch_frames();
    const auto place = [this](std::size_t frames) {
        return d_clock.at(d_next + static_cast<std::int64_t>(frames) - 1);
    };
    const auto end = static_cast<double>(d_history.end());
    if (how_far == reach::whole_batches && end_of(place(count)) + d_demodulators[0].margin() > end)
        return false;
    while (count > 0 && !is_whole(place(count)))
        --count;
    if (count == 0 && how_far == reach::pause)
        return false;

    // At the stream's end, a frame that is cut short may still decode.
    std::vector<demodulated_frame> frames = demodulate_batch(std::max<std::size_t>(count, 1));
    const auto counts = [count](const demodulated_frame& frame) {
        return count > 0 ? frame.detected : frame.valid;
    };
    const auto stop = std::find_if_not(frames.begin(), frames.end(), counts);
    const bool any_valid =
        std::any_of(frames.begin(), stop, [](const auto& frame) { return frame.valid; });
    d_failures = any_valid ? 0 : d_failures + 1;
    const demodulated_frame* latest = nullptr;
    for (auto frame = frames.begin(); frame != stop; ++frame, ++d_next) {
        if (frame->valid || !any_valid) {
            latest = &*frame;
            d_latest.esn0 += snr_gain * (frame->state.esn0 - d_latest.esn0);
            if (!frame->restarted)
                d_clock.update(d_next, frame->state.where, frame->valid);
        }
        deliver_frame(*frame);
    }
    if (latest != nullptr) {
        d_latest.channel = latest->state.channel;
        if (latest->restarted)
            start_clock(latest->state.where, &*(stop - 1) - latest);
    }
    if (stop != frames.end())
        lose_signal(d_delivered);
    return true;
}

std::optional<demodulated_frame> ldpc_synchronizer::try_flywheel()
{
    const placement due = d_clock.at(d_next);
    const double frames = (d_next_search - due.position) / (d_bits * due.step);
    const std::int64_t missed = std::llround(frames);
    if (!in_burst() || missed < 1 || missed > flywheel_frames ||
        std::abs(frames - static_cast<double>(missed)) > 0.25)
        return {};
    frame_state state = expected(d_next + missed);
    state.where.frequency = due.frequency;
    state.where.drift = 0;
    demodulated_frame frame = d_demodulators[0].demodulate(state, { true, true, false });
    return frame.valid || (frame.detected && is_whole(state.where))
               ? std::optional(std::move(frame))
               : std::nullopt;
}

//! A candidate is confirmed if it decodes, or if both its marker and the next frame's are present.
std::optional<demodulated_frame> ldpc_synchronizer::confirm(const frame_state& candidate)
{
    if (start_of(candidate.where) < d_delivered - cut_bits * candidate.where.step)
        return {};
    demodulated_frame frame = d_demodulators[0].demodulate(candidate, { true, true, false });
    if (frame.valid || (frame.detected && is_whole(candidate.where) &&
                        d_demodulators[0].demodulate(moved(candidate, 1), {}).detected))
        return frame;
    return {};
}

double ldpc_synchronizer::search_reach() const
{
    constexpr double frames_ahead = 2.25; // Two frames from the latest start, with a slow clock.
    return frames_ahead * d_frame_samples + d_demodulators[0].margin();
}

bool ldpc_synchronizer::search()
{
    std::optional<demodulated_frame> found = try_flywheel();
    for (auto antenna = d_searches.begin(); !found && antenna != d_searches.end(); ++antenna)
        for (const frame_state& candidate : antenna->search(d_next_search))
            found = found ? std::move(found) : confirm(candidate);
    if (found)
        begin(std::move(*found));
    return true;
}

std::optional<std::int64_t> ldpc_synchronizer::frames_in_fade(const placement& found) const
{
    const placement due = d_clock.at(d_next);
    if (!in_burst() || std::abs(found.frequency - due.frequency) > same_frequency)
        return {};
    const double bits = (found.position - due.position) / due.step;
    // A clock that has run for few frames has a less certain rate.
    const double wander = clock_wander + 0.2 / (d_bits * static_cast<double>(d_next));
    if (std::abs(std::remainder(bits, d_bits)) > same_timing + wander * bits)
        return {};
    return std::llround(bits / d_bits);
}

void ldpc_synchronizer::begin(demodulated_frame found)
{
    const std::optional<std::int64_t> missed = frames_in_fade(found.state.where);
    std::deque<demodulated_frame> earlier;
    const double oldest =
        std::max(d_delivered, static_cast<double>(d_history.begin()) - d_frame_samples / 4);
    for (frame_state state = moved(found.state, -1);
         start_of(state.where) > oldest - cut_bits * state.where.step;
         state = moved(state, -1)) {
        if (missed && static_cast<std::int64_t>(earlier.size()) >= *missed)
            break;
        demodulated_frame frame =
            d_demodulators[0].demodulate(state, { false, true, missed.has_value() });
        if (!missed && !frame.valid && !(frame.detected && is_whole(state.where)))
            break;
        state = frame.valid ? frame.state : state;
        earlier.push_front(std::move(frame));
    }

    if (missed) {
        for (auto frames = *missed; frames > static_cast<std::int64_t>(earlier.size()); --frames) {
            demodulated_frame erased;
            erased.state = moved(found.state, -static_cast<double>(frames));
            erased.llrs.resize(d_format.matrix().info_bits);
            deliver_frame(erased);
        }
    } else {
        end_burst();
        d_starts_burst = true;
        ++d_stats.acquisitions;
    }
    for (demodulated_frame& frame : earlier)
        deliver_frame(frame);
    d_latest = found.state;
    if (missed && !found.restarted && *missed < std::min(d_next, flywheel_frames)) {
        d_next += *missed;
        d_clock.update(d_next++, found.state.where, found.valid);
    } else {
        start_clock(found.state.where, 0);
    }
    d_failures = found.valid ? 0 : 1;
    d_state = state::tracking;
    d_stats.locked = true;
    deliver_frame(found);
}

void ldpc_synchronizer::deliver_frame(demodulated_frame& frame)
{
    const placement& where = frame.state.where;
    ++(frame.valid ? d_stats.frames_ok : d_stats.frames_lost);
    if (frame.detected) {
        d_meter.add({ frame.state.esn0 / d_shape.symbol_samples,
                      where.frequency * d_shape.symbol_rate,
                      1e6 * (d_shape.symbol_samples / where.step - 1),
                      static_cast<double>(frame.iterations),
                      frame.power });
        d_stats.h = d_shape.indices[0];
        d_stats.equalizing = d_shape.equalizes && frame.state.has_echoes();
    }
    if (frame.valid)
        adopt_transmitter(where.frequency);
    d_delivered = end_of(where);
    deliver({ std::move(frame.llrs),
              start_of(where) + 0.5,
              end_of(where) + 0.5,
              std::exchange(d_starts_burst, false),
              false,
              !frame.valid,
              !frame.valid && !frame.detected });
}

} // namespace gr::aerocpm
