// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/iterative_decoder.h"

#include <numeric>

namespace gr::aerocpm {

stage stage::in_order(trellis machine, std::size_t steps, boundary ends, std::size_t exchanged)
{
    std::vector<std::int32_t> rows(steps * machine.soft_bits, -1);
    std::iota(rows.data(), rows.data() + exchanged, 0);
    return { std::move(machine), steps, ends, rows };
}

iterative_decoder::iterative_decoder(const concatenation& code, const siso_options& options)
    : d_inner(code.inner.machine, code.inner.steps, code.inner.ends, options),
      d_outer(code.outer.machine, code.outer.steps, code.outer.ends, options),
      d_inner_rows(code.inner.rows),
      d_outer_rows(code.outer.rows),
      d_inner_values(code.inner.values()),
      d_info_bits(code.info_bits),
      d_llrs(d_inner_rows.size(), d_inner.lanes()),
      d_posteriors(code.outer.steps * code.outer.machine.input_bits, d_inner.lanes()),
      d_decisions(siso::decision_rows(d_info_bits), d_inner.lanes()),
      d_lanes(d_inner.lanes()),
      d_keep(d_inner.lanes())
{
    d_inner.restrict_llrs(d_outer.llr_limit());
    d_outer.restrict_llrs(d_inner.llr_limit());
    d_word.bytes.resize(ceil_div(d_info_bits, 8));
}

void iterative_decoder::start(span<const float> observations, job work)
{
    while (full())
        iterate();
    std::size_t lane = 0;
    while (d_lanes[lane].busy)
        ++lane;
    d_inner.observe(lane, observations.first(d_inner_values));
    if (observations.size() > d_inner_values)
        d_outer.observe(lane, observations.subspan(d_inner_values));
    d_lanes[lane] = { std::move(work), 0, true };
    d_keep[lane] = 0;
    ++d_busy;
}

void iterative_decoder::iterate()
{
    const bool means =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::refines_next));
    const bool any_new = std::find(d_keep.begin(), d_keep.end(), 0) != d_keep.end();
    d_inner.run(d_llrs, d_inner_rows, { nullptr, any_new ? d_keep.data() : nullptr, means });
    std::fill(d_keep.begin(), d_keep.end(), -1);
    const bool may_end =
        std::any_of(d_lanes.begin(), d_lanes.end(), std::mem_fn(&lane_state::may_end_next));
    d_outer.run(d_llrs, d_outer_rows, { may_end ? &d_posteriors : nullptr });
    if (may_end)
        d_outer.decide(d_posteriors, d_info_bits, d_decisions);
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
    refiner& better = d_lanes[lane].work.refine;
    d_inner.read_means(lane, d_means);
    const span<const float> observations = better(d_means);
    if (observations.empty())
        better = nullptr;
    else
        d_inner.observe(lane, observations);
}

void iterative_decoder::finish_all()
{
    while (!idle())
        iterate();
}

bool iterative_decoder::finished(std::size_t lane)
{
    lane_state& state = d_lanes[lane];
    d_word.iterations = ++state.iterations;
    const auto doubtful = static_cast<std::uint16_t>(d_decisions.at(d_decisions.rows() - 1, lane));
    if (doubtful < state.least_doubt) {
        state.least_doubt = doubtful;
        state.last_progress = state.iterations;
    }
    d_word.out_of_iterations = state.iterations >= state.work.iterations;
    // A word that has stopped improving is at a fixed point, and the further from right it
    // is, the sooner that is certain. One that is nearly right gets all its iterations.
    const std::size_t bits = d_info_bits;
    const int patience = doubtful > bits * 7 / 8 ? 2 : doubtful > bits / 4 ? 16 : INT_MAX;
    const bool stuck = state.work.accept && state.iterations - state.last_progress >= patience;
    const bool last = d_word.out_of_iterations || stuck;
    // Every check of a wrong word has one chance in 2^32 of passing. A word with many
    // doubtful bits cannot be right, so it does not get that chance.
    const bool plausible = state.work.accept && doubtful <= 8 + bits / 64;
    if (!plausible && !last)
        return false;

    for (std::size_t i = 0; i < d_word.bytes.size(); ++i)
        d_word.bytes[i] =
            static_cast<std::uint8_t>(d_decisions.at(i / 2, lane) >> (i % 2 == 0 ? 8 : 0));
    d_word.accepted = plausible && (state.work.accept(d_word.bytes) ||
                                    (last && state.work.repair && repair(lane)));
    return d_word.accepted || last;
}

/* A lone error event is nearly always the least reliable place in its word, and all its
 * bits are equally unreliable. So flip the weakest bit, then the two weakest, and so on. */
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
