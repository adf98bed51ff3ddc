// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/iterative_decoder.h"

namespace gr::aerocpm {

namespace {

//! With a lower iteration limit than this, every iteration must count, so all are log-MAP.
constexpr int least_iterations_for_max_log = 12;
//! A codeword stays with max-log while its weak bits fall fast: to under the first share of all
//! bits in iteration 1, then by the second factor in each iteration. Max-log then takes under 10%
//! more iterations than log-MAP.
constexpr float max_log_first_share = 0.4F, max_log_progress = 0.8F;
//! An irregular code starts slowly even on a strong signal, so it need only keep up this factor.
constexpr float sliced_max_log_progress = 0.85F;

bool is_hopeless(std::size_t weak_bits, std::size_t bits) { return weak_bits > bits * 7 / 8; }

} // namespace

iterative_decoder::iterative_decoder(std::unique_ptr<decoder_core> core)
    : d_core(std::move(core)),
      d_info_bits(d_core->info_bits()),
      d_lanes(d_core->places()),
      d_exact(d_core->places())
{
}

iterative_decoder::iterative_decoder(soft_stages stages,
                                     std::size_t info_bits,
                                     const std::string& instruction_set)
    : iterative_decoder(make_lane_core(std::move(stages), info_bits, instruction_set))
{
}

void iterative_decoder::start(span<const float> observations, job work)
{
    while (full())
        iterate();
    std::size_t lane = 0;
    while (d_lanes[lane].busy)
        ++lane;
    d_core->start(lane, observations);
    if (d_core->iterates_by_itself())
        work.iterations = 1;
    work.max_log_first = work.max_log_first && work.iterations >= least_iterations_for_max_log;
    d_lanes[lane] = { std::move(work), 0, true };
    ++d_busy;
}

void iterative_decoder::iterate()
{
    const bool means =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::refines_next));
    const bool may_end =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::may_end_next));
    std::transform(d_lanes.begin(), d_lanes.end(), d_exact.begin(), [](const lane_state& lane) {
        return lane.busy && (!lane.work.max_log_first || lane.refines_next()) ? -1 : 0;
    });
    d_core->iterate({ may_end, means, d_exact.data() });
    for (std::size_t lane = 0; lane < lanes(); ++lane) {
        const bool refines = d_lanes[lane].refines_next();
        if (d_lanes[lane].busy && finished(lane)) {
            const delivery deliver = std::move(d_lanes[lane].work.deliver);
            d_lanes[lane] = {};
            --d_busy;
            deliver(d_word);
        } else if (refines) {
            refine(lane);
        }
    }
}

void iterative_decoder::refine(std::size_t lane)
{
    refiner& reequalize = d_lanes[lane].work.refine;
    d_core->read_means(lane, d_means);
    const span<const float> observations =
        d_means.empty() ? span<const float>() : reequalize(d_means);
    if (observations.empty())
        reequalize = nullptr;
    else
        d_core->refine(lane, observations);
}

void iterative_decoder::finish_all()
{
    while (!idle())
        iterate();
}

void iterative_decoder::note_progress(lane_state& state, int weak_bits) const
{
    const int before = std::min(state.fewest_weak_bits, static_cast<int>(d_info_bits));
    if (weak_bits < state.fewest_weak_bits) {
        state.fewest_weak_bits = weak_bits;
        state.last_progress = state.iterations;
    }
    const float most_share = d_core->is_sliced()     ? sliced_max_log_progress
                             : state.iterations == 1 ? max_log_first_share
                                                     : max_log_progress;
    if (state.work.max_log_first &&
        static_cast<float>(weak_bits) >= most_share * static_cast<float>(before)) {
        state.work.max_log_first = false;
        // Max-log overstates its LLRs, so its count of weak bits is no baseline for log-MAP.
        if (!is_hopeless(weak_bits, d_info_bits))
            state.fewest_weak_bits = INT_MAX;
    }
}

// With all vector lanes on one codeword, a refinement costs as much as ten iterations. Needless
// refinements also let the equaliser and the decoder confirm each other's last few errors.
void iterative_decoder::plan_refinement(lane_state& state, int weak_bits) const
{
    constexpr float slow_progress = 0.9F;
    const int before = std::exchange(state.latest_weak_bits, weak_bits);
    if (state.refines_next())
        state.last_refinement = state.iterations;
    const int since_first = state.iterations + 1 - state.work.first_refinement;
    if (!d_core->is_sliced())
        state.refinement_due = since_first >= 0 && since_first % 2 == 0;
    else
        state.refinement_due =
            since_first > state.last_refinement &&
            static_cast<float>(weak_bits) >= slow_progress * static_cast<float>(before);
}

bool iterative_decoder::finished(std::size_t lane)
{
    lane_state& state = d_lanes[lane];
    d_word.iterations = ++state.iterations * d_core->own_iterations(lane);
    const auto weak_bits = static_cast<std::size_t>(d_core->weak_bits(lane));
    note_progress(state, static_cast<int>(weak_bits));
    plan_refinement(state, static_cast<int>(weak_bits));
    d_word.out_of_iterations = state.iterations >= state.work.iterations;
    // Early termination: a word whose count of weak bits has stopped falling is at a fixed point.
    // The more weak bits it has, the sooner it is given up. A word with few weak bits gets all its
    // iterations.
    const std::size_t bits = d_info_bits;
    // A sliced core refines seldom, so it waits long enough for a refinement.
    const int least_patience = d_core->is_sliced() && state.work.refine ? 12 : 2;
    const int patience = is_hopeless(weak_bits, bits) ? least_patience
                         : weak_bits > bits / 4       ? 16
                                                      : INT_MAX;
    const bool stalled = state.work.accept && state.iterations - state.last_progress >= patience;
    const bool last = d_word.out_of_iterations || stalled;
    // Each CRC check of a wrong word passes with probability 2^-32, so a word with too many weak
    // bits to be right is not checked.
    const bool plausible = state.work.accept && weak_bits <= 8 + bits / 64;
    if (!plausible && !last)
        return false;

    d_word.bytes.resize(2 * ceil_div(bits, 16));
    d_core->read_word(lane, d_word.bytes.data());
    d_word.bytes.resize(ceil_div(bits, 8));
    d_word.accepted = plausible && (state.work.accept(d_word.bytes) ||
                                    (last && state.work.repair && repair(lane)));
    return d_word.accepted || last;
}

// Flips the weakest bit, then the two weakest, and so on, until the CRC holds. A lone error event
// is nearly always the least reliable part of its word, and its bits are equally unreliable.
bool iterative_decoder::repair(std::size_t lane)
{
    constexpr std::ptrdiff_t most = 6;
    std::vector<std::pair<int, std::size_t>> bits(d_info_bits);
    for (std::size_t i = 0; i < bits.size(); ++i)
        bits[i] = { d_core->reliability(lane, i), i };
    std::partial_sort(bits.begin(), bits.begin() + most, bits.end());
    std::vector<std::uint8_t> trial = d_word.bytes;
    for (std::ptrdiff_t k = 0; k < most; ++k) {
        trial[bits[k].second / 8] ^= 0x80U >> (bits[k].second % 8);
        if (d_lanes[lane].work.accept(trial)) {
            d_word.bytes = trial;
            return true;
        }
    }
    return false;
}

} // namespace gr::aerocpm
