// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/sliced_core.h"

#include "trellis/lane_decisions.h"

#include <cmath>
#include <numeric>

namespace gr::aerocpm {
namespace {

//! One trellis over all the slices. Narrow vectors take the slices in several groups.
class sliced_siso
{
public:
    sliced_siso(const trellis& machine,
                std::vector<std::int32_t> rows,
                std::size_t exchanged,
                const siso_options& options)
        : d_rows(std::move(rows)),
          d_states(machine.states)
    {
        const std::size_t steps = d_rows.size() / machine.soft_bits;
        for (std::size_t taken = 0; taken < code_slices; taken += lanes()) {
            sisos.emplace_back(machine, steps, boundary::given, options);
            llrs.emplace_back(exchanged, lanes());
        }
    }

    std::size_t lanes() const { return sisos[0].lanes(); }
    std::size_t states() const { return d_states; }

    //! The metric of a state at the start of a slice, and at its end.
    std::int16_t& alpha(std::size_t slice, std::size_t state)
    {
        return sisos[slice / lanes()].end_metrics().at(state, slice % lanes());
    }
    std::int16_t& beta(std::size_t slice, std::size_t state)
    {
        return alpha(slice, d_states + state);
    }

    //! Makes all states equally likely at both ends of every slice.
    void forget()
    {
        for (siso& each : sisos)
            std::fill_n(each.end_metrics().data(), 2 * d_states * lanes(), metric_centre);
    }

    void run(std::size_t group, const siso_extras& extras)
    {
        sisos[group].run(llrs[group], d_rows, extras);
    }

    //! Hands each slice's last alphas to the next slice, and its first betas to the previous one.
    void pass_metrics_on()
    {
        const std::size_t width = lanes();
        std::array<std::int16_t, 2 * code_slices> twice{};
        for (std::size_t row = 0; row < 2 * d_states; ++row) {
            for (std::size_t g = 0; g < sisos.size(); ++g)
                std::copy_n(&sisos[g].end_metrics().at(row, 0), width, &twice[g * width]);
            std::copy_n(twice.begin(), code_slices, &twice[code_slices]);
            const std::size_t first = row < d_states ? code_slices - 1 : 1;
            for (std::size_t g = 0; g < sisos.size(); ++g)
                std::copy_n(&twice[first + g * width], width, &sisos[g].end_metrics().at(row, 0));
        }
    }

    std::vector<siso> sisos;
    std::vector<lane_array> llrs;

private:
    std::vector<std::int32_t> d_rows;
    std::size_t d_states;
};

std::vector<std::int32_t> counting(std::size_t count, std::size_t step = 1)
{
    std::vector<std::int32_t> numbers(count);
    for (std::size_t i = 0; i < count; ++i)
        numbers[i] = static_cast<std::int32_t>(i * step);
    return numbers;
}

class sliced_core : public decoder_core
{
public:
    sliced_core(const sliced_concatenation& code, const siso_options& options)
        : d_kernel(lane_kernel(options.instruction_set)),
          d_machine(code.inner),
          d_bits(code.interleaver.size()),
          d_slice_values(d_bits / code.inner.soft_bits * code.inner.dimensions),
          d_values(code.inner_steps * code.inner.dimensions),
          d_slice_info(code.outer_rows.size() / code.outer.soft_bits),
          d_inner(code.inner, counting(d_bits), d_bits, options),
          d_outer(code.outer, code.outer_rows, d_bits, options),
          d_twice(d_bits, pitch),
          d_in_order(counting(d_bits, d_kernel.lanes)),
          d_from_inner(d_bits),
          d_from_outer(d_bits),
          d_exact(d_kernel.lanes),
          d_no_priors(d_kernel.lanes)
    {
        for (std::size_t i = 0; i < d_bits; ++i) {
            const auto [place, shift] = code.interleaver[i];
            d_from_outer[i] = static_cast<std::int32_t>(place * pitch + shift);
            d_from_inner[place] = static_cast<std::int32_t>(i * pitch + code_slices - shift);
        }
        for (std::size_t g = 0; g < d_inner.sisos.size(); ++g) {
            d_decisions.emplace_back(d_kernel, d_slice_info, d_slice_info);
            d_inner.sisos[g].restrict_llrs(d_outer.sisos[g].llr_limit());
            d_outer.sisos[g].restrict_llrs(d_inner.sisos[g].llr_limit());
        }
    }

    std::size_t places() const override { return 1; }
    bool is_sliced() const override { return true; }
    std::size_t info_bits() const override { return code_slices * d_slice_info; }

    void start(std::size_t place, span<const float> observations) override
    {
        d_inner.forget();
        d_outer.forget();
        d_is_new = true;
        refine(place, observations);
    }

    void refine(std::size_t /*place*/, span<const float> observations) override
    {
        for (std::size_t slice = 0; slice < code_slices; ++slice)
            d_inner.sisos[slice / lanes()].observe(
                slice % lanes(), observations.subspan(slice * d_slice_values, d_slice_values));
        observe_tail(observations.subspan(code_slices * d_slice_values));
    }

    void iterate(const pass& wanted) override
    {
        std::fill(d_exact.begin(), d_exact.end(), *wanted.exact);
        for (std::size_t state = 0; state < d_inner.states(); ++state) {
            d_inner.alpha(0, state) = state == 0 ? std::int16_t{ metric_centre }
                                                 : std::int16_t{ metric_centre - start_penalty };
            d_inner.beta(code_slices - 1, state) = d_tail_betas[state];
        }
        const std::int16_t* const keep =
            std::exchange(d_is_new, false) ? d_no_priors.data() : nullptr;
        for (std::size_t g = 0; g < d_decisions.size(); ++g)
            d_inner.run(g, { nullptr, keep, wanted.means, d_exact.data() });
        d_inner.pass_metrics_on();
        exchange(d_inner, d_from_inner, d_outer);

        for (std::size_t g = 0; g < d_decisions.size(); ++g) {
            lane_array* const posteriors = wanted.decides ? &d_decisions[g].posteriors : nullptr;
            d_outer.run(g, { posteriors, nullptr, false, d_exact.data() });
            if (wanted.decides)
                d_decisions[g].decide();
        }
        d_outer.pass_metrics_on();
        exchange(d_outer, d_from_outer, d_inner);
    }

    int weak_bits(std::size_t /*place*/) const override
    {
        int count = 0;
        for (const lane_decisions& group : d_decisions)
            for (std::size_t lane = 0; lane < lanes(); ++lane)
                count += group.weak_bits(lane);
        return count;
    }

    void read_word(std::size_t /*place*/, std::uint8_t* bytes) const override
    {
        for (const lane_decisions& group : d_decisions)
            for (std::size_t lane = 0; lane < lanes(); ++lane, bytes += d_slice_info / 8)
                group.read(lane, bytes);
    }

    int reliability(std::size_t /*place*/, std::size_t bit) const override
    {
        const std::size_t slice = bit / d_slice_info;
        return std::abs(
            d_decisions[slice / lanes()].posteriors.at(bit % d_slice_info, slice % lanes()));
    }

    //! The tail's soft symbols are zero, which stands for unknown.
    void read_means(std::size_t /*place*/, std::vector<float>& means) const override
    {
        means.clear();
        std::vector<float> slice;
        for (const siso& group : d_inner.sisos)
            for (std::size_t lane = 0; lane < lanes(); ++lane) {
                group.read_means(lane, slice);
                means.insert(means.end(), slice.begin(), slice.end());
            }
        means.resize(d_values);
    }

private:
    //! A row of d_twice holds a bit of every slice twice over, so that one load can rotate it.
    static constexpr std::size_t pitch = 2 * code_slices;

    std::size_t lanes() const { return d_kernel.lanes; }

    //! Interleaves or deinterleaves. `sources` are the offsets in d_twice of the rows of `to`.
    void
    exchange(const sliced_siso& from, const std::vector<std::int32_t>& sources, sliced_siso& to)
    {
        for (std::size_t column = 0; column < pitch; column += lanes())
            d_kernel.gather_rows(from.llrs[column % code_slices / lanes()].data(),
                                 d_in_order.data(),
                                 d_bits,
                                 d_twice.data() + column,
                                 pitch);
        for (std::size_t g = 0; g < to.llrs.size(); ++g)
            d_kernel.gather_rows(
                d_twice.data() + g * lanes(), sources.data(), d_bits, to.llrs[g].data(), lanes());
    }

    //! Finds the betas at the end of the last slice, by max-log over the few steps after it.
    void observe_tail(span<const float> tail)
    {
        const std::size_t dimensions = d_machine.dimensions;
        std::vector<float> beta(d_machine.states);
        for (std::size_t t = std::min(tail.size() / dimensions, run_in_steps); t-- > 0;) {
            const trellis::section& section = d_machine.sections[t % d_machine.sections.size()];
            const span<const float> seen = tail.subspan(t * dimensions, dimensions);
            std::vector<float> earlier(beta.size(), -HUGE_VALF);
            for (int e = 0; e < d_machine.edges(); ++e) {
                const trellis::edge& edge = section.edges[e];
                const float* const point = &section.points[edge.point * dimensions];
                float& best = earlier[e >> d_machine.input_bits];
                best = std::max(best,
                                std::inner_product(seen.begin(), seen.end(), point, beta[edge.to]));
            }
            beta = earlier;
        }
        const float best = *std::max_element(beta.begin(), beta.end());
        d_tail_betas.clear();
        for (const float each : beta) {
            const float behind = std::fmin(llr_unit * (best - each), float{ start_penalty });
            d_tail_betas.push_back(static_cast<std::int16_t>(metric_centre - std::lround(behind)));
        }
    }

    siso_kernel d_kernel;
    trellis d_machine;          //!< The inner trellis.
    std::size_t d_bits;         //!< The sent bits in a slice.
    std::size_t d_slice_values; //!< The observed values in a slice.
    std::size_t d_values;       //!< The observed values in the codeword.
    std::size_t d_slice_info;   //!< The information bits in a slice.
    sliced_siso d_inner, d_outer;
    std::vector<lane_decisions> d_decisions;
    lane_array d_twice;
    std::vector<std::int32_t> d_in_order, d_from_inner, d_from_outer;
    std::vector<std::int16_t> d_exact, d_no_priors, d_tail_betas;
    bool d_is_new = true;
};

} // namespace

std::unique_ptr<decoder_core> make_sliced_core(const sliced_concatenation& code,
                                               const siso_options& options)
{
    return std::make_unique<sliced_core>(code, options);
}

} // namespace gr::aerocpm
