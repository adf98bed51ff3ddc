// SPDX-License-Identifier: GPL-3.0-or-later
//
// The Viterbi algorithm with register exchange, on the shapes of siso_shapes.h.
//
// Only siso_kernel.cc includes this file, after siso_shapes.h and once for each instruction set, so
// it has no guard.
HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE::shapes {

template <typename Shape>
void viterbi_search(const siso_call& call, const viterbi_call& search)
{
    const Shape first(call, 0);
    const int bits = first.input_bits;
    const int per_word = 16 / bits;
    const metric mask = hn::Set(du, static_cast<std::uint16_t>((1 << bits) - 1));
    const std::size_t width = 1 + search.words;
    const std::size_t rows = first.states * width;
    std::int16_t* now = search.paths;
    std::int16_t* next = search.paths + rows * lanes;
    const auto put = [](metric x, std::int16_t* to, std::size_t row)
                         INLINED { hn::StoreU(hn::BitCast(di, x), di, to + row * lanes); };
    vectors<2 * Shape::capacity> points;

    for (std::size_t t = 0; t < call.steps; ++t, std::swap(now, next)) {
        const Shape shape(call, t);
        shape.observe(call, t, points);
        const metric offset =
            call.floored
                ? floored_offset(shape.states, [&](int s) INLINED { return load(now, s * width); })
                : hn::Sub(load(now, 0), hn::Set(du, metric_centre));
        metric top = hn::Zero(du);
        metric oldest = top;
        for (int s = 0; s < shape.states; ++s) {
            const std::int16_t* const edges = &shape.layout().incoming[s * shape.fan];
            const auto from = [&](int k, std::size_t row)
                                  INLINED { return load(now, (edges[k] >> bits) * width + row); };
            metric best = hn::Zero(du);
            vectors<8> candidates;
            repeat(shape.fan, [&](int k) INLINED {
                candidates[k] = shape.add_point(
                    hn::Sub(from(k, 0), offset), points, shape.incoming(s * shape.fan + k).point);
                best = hn::Max(best, candidates[k]);
            });
            const auto of_winner = [&](const auto& value) INLINED {
                metric chosen = value(0);
                repeat(shape.fan, [&](int k) INLINED {
                    if (k > 0)
                        chosen = hn::IfThenElse(hn::Eq(candidates[k], best), value(k), chosen);
                });
                return chosen;
            };
            put(call.floored ? floored(best) : best, next, s * width);
            metric entering = of_winner(
                [&](int k) INLINED { return hn::Set(du, static_cast<std::uint16_t>(edges[k])); });
            metric word = entering;
            for (std::size_t row = 1; row < width; ++row) {
                const metric before = of_winner([&](int k) INLINED { return from(k, row); });
                word = hn::Or(hn::ShiftLeftSame(before, bits), hn::And(entering, mask));
                entering = hn::ShiftRightSame(before, (per_word - 1) * bits);
                put(word, next, s * width + row);
            }
            top = hn::Max(top, best);
            oldest = hn::IfThenElse(hn::Eq(top, best), word, oldest);
        }
        put(hn::And(hn::ShiftRightSame(oldest, (search.depth - 1) % per_word * bits), mask),
            search.inputs,
            t);
    }
    if (now != search.paths)
        std::copy_n(now, rows * lanes, search.paths);
}

} // namespace gr::aerocpm::HWY_NAMESPACE::shapes
HWY_AFTER_NAMESPACE();
