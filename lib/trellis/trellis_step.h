// SPDX-License-Identifier: GPL-3.0-or-later
//
// One step of the forward-backward algorithm, for any of the shapes.
//
// Only siso_kernel.cc includes this file, after siso_shapes.h and once for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE::shapes {

constexpr std::size_t max_fan = 8;
constexpr auto row_values = static_cast<std::ptrdiff_t>(lanes);

//! Approximates 1024 exp(-x) as 1024 (1 - x / 16)^16, for x in fixed point.
HWY_INLINE metric likelihood(metric x)
{
    constexpr auto reach = static_cast<std::uint16_t>(16 * llr_unit);
    auto y = hn::BitCast(
        di, hn::Mul(hn::SaturatedSub(hn::Set(du, reach), x), hn::Set(du, 32767 / reach)));
    for (int squarings = 0; squarings < 4; ++squarings)
        y = hn::MulFixedPoint15(y, y);
    return hn::BitCast(du, hn::ShiftRight<5>(y));
}

//! The branch metrics of one trellis step, and the recursions through it.
template <typename Shape>
class trellis_step
{
public:
    using metrics = vectors<Shape::capacity>;

    HWY_INLINE trellis_step(const siso_call& call, std::size_t step, metric correction, metric keep)
        : d_call(call),
          d_shape(call, step),
          d_step(step),
          d_correction(correction)
    {
        d_shape.observe(call, step, d_points);
        repeat(d_shape.soft_bits, [&](int b) INLINED {
            d_prior[b] = hn::And(load(call.llrs + row(b) * row_values, 0), keep);
        });
        repeat(d_shape.groups, [&](int g) INLINED {
            d_group_prior[g] = hn::Zero(du);
            repeat(d_shape.soft_bits, [&](int b) INLINED {
                if (has_bit(g, b))
                    d_group_prior[g] = hn::Add(d_group_prior[g], d_prior[b]);
            });
        });
        if constexpr (Shape::is_observed_code)
            Shape::add_prior(d_prior[0], d_points);
    }

    HWY_INLINE void forward(metrics& alpha) const
    {
        metrics next;
        repeat(d_shape.states, [&](int i) INLINED {
            const int s = Shape::visit(d_shape.states - 1 - i);
            next[s] = log_sum(d_shape.fan, [&](int k) INLINED {
                const edge_terms& edge = d_shape.incoming(s * d_shape.fan + k);
                if constexpr (Shape::label_in_state)
                    return Shape::add_point(alpha[edge.state], d_points, edge.point);
                else
                    return extend(alpha, edge);
            });
            if constexpr (Shape::label_in_state)
                next[s] = hn::Add(next[s], prior_into(s));
        });
        copy(next, alpha);
    }

    //! Steps beta back. `paths` gets each edge's branch metric plus the beta after it.
    HWY_INLINE void backward(metrics& beta, metrics& paths) const
    {
        metrics previous;
        repeat(d_shape.states, [&](int s) INLINED {
            previous[s] = log_sum(d_shape.fan, [&](int k) INLINED {
                const int e = s * d_shape.fan + k;
                return paths[e] = extend(beta, d_shape.outgoing(e));
            });
        });
        copy(previous, beta);
    }

    /*! Fuses backward() and write_extrinsics() for a shape whose soft bits are in its state.
     *
     * The extrinsic LLRs then come from the states after the step, which are far fewer than its
     * edges.
     */
    HWY_INLINE void backward_by_states(metrics& beta) const
    {
        metrics sums;
        repeat(d_shape.groups, [&](int g) INLINED {
            const auto member = [&](int k) INLINED {
                const int s = Shape::state_in_group(g, k);
                return hn::Add(hn::LoadU(du, saved(d_shape.states + s)), beta[s]);
            };
            sums[g] = group_sum(constant<Shape::states / Shape::groups>(), member);
        });
        write_group_sums(sums);
        metrics later;
        repeat(d_shape.states, [&](int s) INLINED { later[s] = hn::Add(beta[s], prior_into(s)); });
        repeat(d_shape.states, [&](int s) INLINED {
            beta[s] = log_sum(d_shape.fan, [&](int k) INLINED {
                const edge_terms edge = d_shape.outgoing(s * d_shape.fan + k);
                return Shape::add_point(later[edge.state], d_points, edge.point);
            });
        });
    }

    /*! Fuses backward(), write_extrinsics() and optionally write_posteriors(), for max-log.
     *
     * Maxima can be taken in any order, so each path metric is consumed at once and never stored.
     */
    template <bool WithPosteriors>
    HWY_INLINE void backward_fused(metrics& beta) const
    {
        metrics previous;
        metrics sums;
        vectors<max_fan> by_input;
        repeat(d_shape.groups, [&](int g) INLINED { sums[g] = hn::Zero(du); });
        repeat(d_shape.fan, [&](int k) INLINED { by_input[k] = hn::Zero(du); });
        repeat(d_shape.states, [&](int i) INLINED {
            const int s = Shape::visit(i);
            const metric alpha = hn::LoadU(du, saved(s));
            repeat(d_shape.fan, [&](int k) INLINED {
                const int e = s * d_shape.fan + k;
                const metric path = extend(beta, d_shape.outgoing(e));
                previous[s] = k == 0 ? path : hn::Max(previous[s], path);
                metric& sum = sums[d_shape.layout().group[e]];
                sum = hn::Max(sum, hn::Add(alpha, path));
                by_input[k] = hn::Max(by_input[k], hn::Add(alpha, path));
            });
        });
        write_group_sums(sums);
        if constexpr (WithPosteriors)
            write_best_inputs(by_input);
        copy(previous, beta);
    }

    //! Replaces the priors of the step's soft bits by their extrinsic LLRs.
    HWY_INLINE void write_extrinsics(const metrics& paths) const
    {
        metrics sums;
        repeat(d_shape.groups, [&](int g) INLINED {
            const auto member = [&](int k) INLINED {
                const auto [state, edge] = d_shape.grouped(g * d_shape.group_size + k);
                return hn::Add(Shape::at(saved(0), state), Shape::at(paths, edge));
            };
            sums[g] = group_sum(d_shape.group_size, member);
        });
        write_group_sums(sums);
    }

    HWY_INLINE void write_group_sums(const metrics& sums) const
    {
        repeat(d_shape.soft_bits, [&](int b) INLINED {
            vectors<2> sum{ hn::Zero(du), hn::Zero(du) };
            std::array<bool, 2> started{};
            repeat(d_shape.groups, [&](int g) INLINED {
                const bool one = has_bit(g, b);
                sum[one] = started[one] ? jacobian(sum[one], sums[g]) : sums[g];
                started[one] = true;
            });
            metric extrinsic = hn::Sub(hn::Sub(sum[1], sum[0]), d_prior[b]);
            if constexpr (Shape::scaled_max_log) {
                // The systematic bit's own LLR is left out of the scaling.
                const metric from_parity = hn::Sub(hn::Sub(sum[1], sum[0]), d_points[2]);
                const auto excess = hn::BitCast(di, times(from_parity, Shape::damping));
                const auto most = hn::LoadU(di, d_call.typical);
                extrinsic =
                    hn::Sub(extrinsic, hn::BitCast(du, hn::Clamp(excess, hn::Neg(most), most)));
            }
            if constexpr (!Shape::is_observed_code)
                extrinsic = hn::BitCast(du,
                                        hn::MulFixedPoint15(hn::BitCast(di, extrinsic),
                                                            hn::LoadU(di, d_call.dampings)));
            // A punctured bit reads row -1, which stays zero, and writes row -2.
            store(extrinsic, d_call.llrs + (row(b) - (row(b) < 0 ? 1 : 0)) * row_values, 0);
        });
    }

    //! Writes the input bits' posterior LLRs. They only serve hard decisions, so max-log is enough.
    HWY_INLINE void write_posteriors(const metrics& paths) const
    {
        vectors<max_fan> by_input;
        repeat(d_shape.fan, [&](int k) INLINED {
            by_input[k] = hn::Zero(du);
            repeat(d_shape.states, [&](int s) INLINED {
                by_input[k] = hn::Max(by_input[k], through(paths, s * d_shape.fan + k));
            });
        });
        write_best_inputs(by_input);
    }

    HWY_INLINE void write_best_inputs(const metric* by_input) const
    {
        repeat(d_shape.input_bits, [&](int b) INLINED {
            vectors<2> best{ hn::Zero(du), hn::Zero(du) };
            repeat(d_shape.fan, [&](int k) INLINED {
                const int one = (k >> (d_shape.input_bits - 1 - b)) & 1;
                best[one] = hn::Max(best[one], by_input[k]);
            });
            store(hn::Sub(best[1], best[0]), d_call.posteriors, d_step * d_shape.input_bits + b);
        });
    }

    //! Writes the sum of the edges' probabilities, then the weighted sum of their points.
    HWY_INLINE void write_moments(const metrics& paths) const
    {
        metric best = hn::Zero(du);
        repeat(d_shape.edges, [&](int e) INLINED { best = hn::Max(best, through(paths, e)); });
        metrics weights;
        repeat(d_shape.edges,
               [&](int e) INLINED { weights[e] = likelihood(hn::Sub(best, through(paths, e))); });

        const kernel_section& section = d_call.sections[d_step % d_call.machine->sections.size()];
        const int dimensions = d_call.machine->dimensions;
        for (int d = -1; d < dimensions; ++d) {
            auto sum = hn::Zero(di);
            repeat(d_shape.edges, [&](int e) INLINED {
                const metric term =
                    d < 0 ? weights[e]
                          : times(weights[e],
                                  section.points[d_shape.layout().point[e] * dimensions + d]);
                sum = hn::SaturatedAdd(sum, hn::BitCast(di, term));
            });
            hn::StoreU(sum, di, d_call.moments + (d_step * (dimensions + 1) + d + 1) * lanes);
        }
    }

    HWY_INLINE void save(const metrics& alpha) const
    {
        repeat(d_shape.states, [&](int s) INLINED { hn::StoreU(alpha[s], du, saved(s)); });
    }

private:
    // The Jacobian logarithm: approximates ln(e^a + e^b) as max(a, b) + max(0, c - |a - b| / 4), in
    // five instructions. A slope of one half would save one of them, and cost 0.1 dB.
    HWY_INLINE metric jacobian(metric a, metric b) const
    {
        const metric larger = hn::Max(a, b);
        if constexpr (Shape::max_log)
            return larger;
        return hn::Max(larger,
                       hn::Add(hn::AverageRound(larger, hn::AverageRound(a, b)), d_correction));
    }

    //! Sums terms in the log domain, in two independent chains that overlap in the pipeline.
    template <int Count, typename F>
    HWY_INLINE metric log_sum(constant<Count> count, const F& term) const
    {
        vectors<2> sum{ hn::Zero(du), hn::Zero(du) };
        repeat(count, [&](int k) INLINED {
            sum[k & 1] = k < 2 ? term(k) : jacobian(sum[k & 1], term(k));
        });
        return count == 1 ? sum[0] : jacobian(sum[0], sum[1]);
    }

    template <typename F>
    HWY_INLINE metric log_sum(int count, const F& term) const
    {
        metric even = term(0);
        if (count == 1)
            return even;
        metric odd = term(1);
        int k = 2;
        for (; k + 1 < count; k += 2) {
            even = jacobian(even, term(k));
            odd = jacobian(odd, term(k + 1));
        }
        return jacobian(k < count ? jacobian(even, term(k)) : even, odd);
    }

    template <typename Count, typename F>
    HWY_INLINE metric group_sum(Count count, const F& member) const
    {
        if constexpr (Shape::antipodal) {
            constexpr constant<Count::value / 2> half;
            return log_sum(half,
                           [&](int k) INLINED { return hn::Max(member(k), member(k + half)); });
        } else {
            return log_sum(count, member);
        }
    }

    //! The prior that all the edges into a state share, if the shape has its `label_in_state`.
    HWY_INLINE metric prior_into(int s) const
    {
        return d_group_prior[d_shape.incoming(s * d_shape.fan).prior];
    }

    HWY_INLINE void copy(const metrics& from, metrics& to) const
    {
        repeat(d_shape.states, [&](int s) INLINED { to[s] = from[s]; });
    }

    HWY_INLINE metric extend(const metrics& states, const edge_terms& edge) const
    {
        metric sum = Shape::at(states, edge.state);
        if constexpr (!Shape::is_observed_code)
            sum = hn::Add(sum, Shape::at(d_group_prior, edge.prior));
        return Shape::add_point(sum, d_points, edge.point);
    }

    HWY_INLINE metric through(const metrics& paths, int e) const
    {
        return hn::Add(hn::LoadU(du, saved(e >> d_shape.input_bits)), paths[e]);
    }

    HWY_INLINE void store(metric llr, std::int16_t* rows, std::size_t index) const
    {
        const auto limit = hn::Set(di, d_call.limit);
        hn::StoreU(hn::Min(hn::Max(hn::BitCast(di, llr), hn::Neg(limit)), limit),
                   di,
                   rows + index * lanes);
    }

    HWY_INLINE std::uint16_t* saved(int s) const
    {
        return d_call.forward + ((d_step - d_call.first_saved) * d_shape.states + s) * lanes;
    }
    HWY_INLINE std::int32_t row(int b) const { return d_call.rows[d_step * d_shape.soft_bits + b]; }
    HWY_INLINE bool has_bit(int g, int b) const
    {
        return ((d_shape.layout().group_bits[g] >> b) & 1) != 0;
    }

    const siso_call& d_call;
    Shape d_shape;
    std::size_t d_step;
    metric d_correction;
    vectors<2 * Shape::capacity> d_points;
    metrics d_group_prior;
    vectors<trellis::max_soft_bits> d_prior;
};

} // namespace gr::aerocpm::HWY_NAMESPACE::shapes
HWY_AFTER_NAMESPACE();
