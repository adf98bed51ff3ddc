// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/iterative_decoder.h"

#include <cstring>

namespace gr::aerocpm {

namespace {

//! With a lower iteration limit than this, every iteration must count, so all are log-MAP.
constexpr int least_iterations_for_max_log = 12;
//! A codeword stays with max-log while its weak bits fall fast: to under the first share of all
//! bits in iteration 1, then by the second factor in each iteration. Max-log then takes under 10%
//! more iterations than log-MAP.
constexpr float max_log_first_share = 0.09F, max_log_progress = 0.6F;

bool is_hopeless(std::size_t weak_bits, std::size_t bits) { return weak_bits > bits * 7 / 8; }

std::size_t exchanged_rows(const soft_stages& stages)
{
    std::size_t rows = 0;
    for (const auto& stage : stages)
        rows = std::max(rows, stage->size().exchanged);
    return rows;
}

} // namespace

iterative_decoder::iterative_decoder(soft_stages stages,
                                     std::size_t info_bits,
                                     const std::string& instruction_set)
    : d_stages(std::move(stages)),
      d_kernel(lane_kernel(instruction_set)),
      d_info_bits(info_bits),
      d_llrs(exchanged_rows(d_stages), d_kernel.lanes),
      d_posteriors(d_stages.back()->size().posteriors, d_kernel.lanes),
      d_decisions(ceil_div(d_info_bits, 16) + 1, d_kernel.lanes),
      d_lanes(d_kernel.lanes),
      d_keep(d_kernel.lanes),
      d_exact(d_kernel.lanes)
{
    std::int16_t limit = INT16_MAX;
    for (const auto& stage : d_stages)
        limit = std::min(limit, stage->llr_limit());
    for (const auto& stage : d_stages)
        stage->restrict_llrs(limit);
}

void iterative_decoder::start(span<const float> observations, job work)
{
    while (full())
        iterate();
    std::size_t lane = 0;
    while (d_lanes[lane].busy)
        ++lane;
    for (const auto& stage : d_stages)
        if (const std::size_t count = stage->size().observations; count > 0) {
            stage->observe(lane, observations.first(count));
            observations = observations.subspan(count);
        }
    if (d_stages.back()->iterates_by_itself())
        work.iterations = 1;
    work.max_log_first = work.max_log_first && work.iterations >= least_iterations_for_max_log;
    d_lanes[lane] = { std::move(work), 0, true };
    d_keep[lane] = 0;
    ++d_busy;
}

void iterative_decoder::iterate()
{
    const bool means =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::refines_next));
    const bool any_new = std::find(d_keep.begin(), d_keep.end(), 0) != d_keep.end();
    const bool may_end =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::may_end_next));
    std::transform(d_lanes.begin(), d_lanes.end(), d_exact.begin(), [](const lane_state& lane) {
        return lane.busy && (!lane.work.max_log_first || lane.refines_next()) ? -1 : 0;
    });
    for (const auto& stage : d_stages) {
        const bool first = stage == d_stages.front();
        stage->run(d_llrs,
                   { may_end && stage == d_stages.back() ? &d_posteriors : nullptr,
                     first && any_new ? d_keep.data() : nullptr,
                     first && means,
                     d_exact.data() });
    }
    std::fill(d_keep.begin(), d_keep.end(), -1);
    // A bit is weak if the magnitude of its LLR is below one.
    if (may_end)
        d_kernel.decide(d_posteriors.data(),
                        d_info_bits,
                        static_cast<std::int16_t>(llr_unit),
                        d_decisions.data());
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
    d_stages[0]->read_means(lane, d_means);
    const span<const float> observations =
        d_means.empty() ? span<const float>() : reequalize(d_means);
    if (observations.empty())
        reequalize = nullptr;
    else
        d_stages[0]->observe(lane, observations);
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
    if (state.work.max_log_first &&
        static_cast<float>(weak_bits) >=
            (state.iterations == 1 ? max_log_first_share : max_log_progress) *
                static_cast<float>(before)) {
        state.work.max_log_first = false;
        // Max-log overstates its LLRs, so its count of weak bits is no baseline for log-MAP.
        if (!is_hopeless(weak_bits, d_info_bits))
            state.fewest_weak_bits = INT_MAX;
    }
}

bool iterative_decoder::finished(std::size_t lane)
{
    lane_state& state = d_lanes[lane];
    d_word.iterations = ++state.iterations * d_stages.back()->own_iterations(lane);
    const auto weak_bits = static_cast<std::uint16_t>(d_decisions.at(d_decisions.rows() - 1, lane));
    note_progress(state, weak_bits);
    d_word.out_of_iterations = state.iterations >= state.work.iterations;
    // Early termination: a word whose count of weak bits has stopped falling is at a fixed point.
    // The more weak bits it has, the sooner it is given up. A word with few weak bits gets all its
    // iterations.
    const std::size_t bits = d_info_bits;
    const int patience = is_hopeless(weak_bits, bits) ? 2 : weak_bits > bits / 4 ? 16 : INT_MAX;
    const bool stalled = state.work.accept && state.iterations - state.last_progress >= patience;
    const bool last = d_word.out_of_iterations || stalled;
    // Each CRC check of a wrong word passes with probability 2^-32, so a word with too many weak
    // bits to be right is not checked.
    const bool plausible = state.work.accept && weak_bits <= 8 + bits / 64;
    if (!plausible && !last)
        return false;

    const std::int16_t* decisions = &d_decisions.at(0, lane);
    const std::size_t pitch = lanes();
    d_word.bytes.resize(2 * ceil_div(bits, 16));
    for (std::uint8_t *byte = d_word.bytes.data(), *end = byte + d_word.bytes.size(); byte != end;
         byte += 2, decisions += pitch) {
        const std::uint16_t first_on_top = __builtin_bswap16(*decisions);
        std::memcpy(byte, &first_on_top, 2);
    }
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
        bits[i] = { std::abs(d_posteriors.at(i, lane)), i };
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
