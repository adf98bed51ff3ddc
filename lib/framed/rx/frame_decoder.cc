// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/frame_decoder.h"

#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

using namespace std::chrono_literals;

// A live receiver sheds load in two steps. A frame that has waited longer than full_effort_delay
// gets fewer iterations, and work that has waited longer than shed_delay is dropped.
constexpr std::chrono::duration<double> full_effort_delay = 10ms, shed_delay = 50ms;
constexpr int least_iterations = 3;
// Work is also dropped when the queue is fuller than these shares. An interleaved slot holds a
// piece of every frame in the span, so interleaved frames are dropped before slots are.
constexpr double shed_frames_fill = 0.5, shed_slots_fill = 0.75;

//! Returns the iteration after which turbo equalisation starts. Without echoes it gains little, so
//! it then starts late, for the few codewords that converge slowly.
int first_refinement(const channel_estimate& channel)
{
    constexpr float least_echoes = 0.03F; // Echo power over noise power.
    constexpr int early = 2;
    constexpr int late = 10;
    float echoes = 0;
    for (const impulse_response& antenna : channel.antennas)
        echoes +=
            (energy(antenna.taps) - std::norm(antenna.strongest_path().second)) / antenna.noise;
    return echoes > least_echoes ? early : late;
}

//! Each lane holds a codeword's samples and metrics. Where AVX-512's 32 lanes would take too much
//! memory, AVX2's 16 lanes give the same bits in about 12% more time. A sliced decoder holds only
//! one codeword.
std::string instruction_set_for(const codec& coding, std::size_t workers)
{
    if (coding.cpm() && coding.code().is_sliced_with(coding.cpm()->machine()))
        return "";
    constexpr std::size_t most_bytes = 32 << 20;
    const std::size_t lane_bytes = 16 * coding.symbols() + 32 * coding.info_bits(); // Measured.
    const bool has_32_lanes = instruction_sets().front() == "avx512";
    return has_32_lanes && 32 * lane_bytes * workers > most_bytes ? "avx2" : "";
}

} // namespace

frame_decoder::frame_decoder(const air_geometry& geometry,
                             const codec& expected,
                             std::size_t instances,
                             bool live)
    : d_carrier(geometry.data),
      d_instances(instances),
      d_live(live),
      d_equalizer(*d_carrier, expected.goal()),
      d_feedback(d_carrier->bins)
{
}

void frame_decoder::prepare(const codec& coding)
{
    d_coding = &coding;
    d_decoder.emplace(coding, instruction_set_for(coding, d_instances));
}

bool frame_decoder::equalize(slot& work, double queue_fill)
{
    const bool late = !work.interleaved && clock::now() - work.queued > shed_delay;
    work.shed = d_live && work.heard && (queue_fill > shed_slots_fill || late);
    const bool has_symbols = work.heard && !work.shed;
    if (has_symbols)
        d_equalizer.equalize(work);
    if (!turbo_equalizes(work.interleaved))
        work.received.reset();
    d_last_fed = clock::now();
    return has_symbols;
}

void frame_decoder::load(double queue_fill)
{
    const auto now = clock::now();
    for (auto& [frame, loaded] : d_held) {
        if (loaded)
            continue;
        loaded = now;
        frame->shed = d_live && frame->interleaved() && !frame->parts.empty() &&
                      (queue_fill > shed_frames_fill || now - frame->queued > shed_delay);
        if (frame->coding != d_coding)
            prepare(*frame->coding);
        start(*frame);
    }
    d_last_fed = clock::now();
}

/* One limit runs from the latest input, and one from the loading of the oldest frame. Both grow
 * with the codeword, because long codewords arrive slowly and make an empty lane cost more.
 */
frame_decoder::clock::time_point frame_decoder::deadline(bool patient) const
{
    const auto kilobits = static_cast<int>(ceil_div(d_coding->info_bits(), 1024));
    const auto unit = patient ? 20ms : 3ms;
    return std::min(d_last_fed + unit * ((kilobits + 1) / 2),
                    *d_held.front().loaded + unit * (2 * kilobits - 1));
}

int frame_decoder::iteration_budget(const received_frame& frame) const
{
    const int most = frame.coding->iterations();
    if (!d_live)
        return most;
    const double lateness =
        (clock::now() - frame.queued - full_effort_delay) / (shed_delay - full_effort_delay);
    const auto allowed = static_cast<int>(most * (1 - std::clamp(2 * lateness, 0.0, 1.0)));
    return std::min(most, std::max(allowed, least_iterations));
}

void frame_decoder::start(received_frame& frame)
{
    std::size_t shed_symbols = 0;
    const slot* latest = nullptr;
    for (const frame_part& part : frame.parts) {
        shed_symbols += part.source && part.source->shed ? part.count : 0;
        if (part.missing())
            continue;
        latest = part.source.get();
        frame.capacity += latest->capacity * static_cast<float>(part.count);
    }
    frame.capacity /= static_cast<float>(frame.coding->symbols());
    frame.shed = frame.shed || shed_symbols > frame.spare_symbols;
    if (frame.shed || latest == nullptr) {
        d_finished.push_back(&frame);
        return;
    }
    frame.channel = latest->closing->present ? latest->closing : latest->opening;
    if (d_channel != frame.channel && !frame.interleaved()) {
        d_channel = frame.channel;
        d_first_refinement = first_refinement(*frame.channel);
    }
    d_loader.load(frame, *d_decoder);

    const auto accept = [&frame](span<const std::uint8_t> word) {
        return is_sealed(word, frame.coding->info_bits(), frame.seed);
    };
    const auto deliver = [this, &frame, shed_symbols](const decoded_word& word) {
        frame.iterations = word.iterations;
        std::vector<std::uint8_t> bytes = unseal(word.bytes, frame.coding->info_bits(), frame.seed);
        if (word.accepted)
            frame.content = unpack_frame(bytes, frame.coding->info_bits(), frame.version);
        else
            frame.shed = shed_symbols > 0 ||
                         (word.out_of_iterations && word.iterations < frame.coding->iterations());
        if (!frame.content)
            frame.word = std::move(bytes);
        d_finished.push_back(&frame);
    };
    const auto parts = [this, &frame] {
        return parts_of(frame, *d_carrier, d_equalizer, d_feedback);
    };
    constexpr bool flip_weak_bits = true;
    const bool refines = turbo_equalizes(frame.interleaved());
    d_decoder->start(
        { iteration_budget(frame),
          accept,
          deliver,
          flip_weak_bits,
          refines ? turbo_refiner(*frame.coding, d_feedback, parts) : iterative_decoder::refiner(),
          d_first_refinement });
    if (!refines)
        frame.parts.clear();
}

} // namespace gr::aerocpm
