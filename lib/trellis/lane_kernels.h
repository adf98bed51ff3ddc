// SPDX-License-Identifier: GPL-3.0-or-later
//
// Moves values into and out of the vector lanes, for any trellis. siso_kernel.h has the contracts.
//
// Only siso_kernel.cc includes this file, after siso_shapes.h and once for each instruction set.
HWY_BEFORE_NAMESPACE();
namespace gr::aerocpm::HWY_NAMESPACE::shapes {

inline void
decide(const std::int16_t* llrs, std::size_t count, std::int16_t threshold, std::int16_t* out)
{
    auto weak_bits = hn::Zero(du);
    for (std::size_t first = 0; first < count; first += 16, out += lanes) {
        auto word = hn::Zero(di);
        auto weak = hn::Zero(di); // A true comparison is -1, so subtracting it counts up.
        for (std::size_t i = first; i < first + 16; ++i) {
            word = hn::Add(word, word);
            if (i >= count)
                continue;
            const auto llr = hn::LoadU(di, llrs + i * lanes);
            word = hn::Sub(word, hn::VecFromMask(di, hn::Gt(llr, hn::Zero(di))));
            weak = hn::Sub(weak, hn::VecFromMask(di, hn::Lt(hn::Abs(llr), hn::Set(di, threshold))));
        }
        hn::StoreU(word, di, out);
        // The sum saturates, because a codeword may have 2^16 bits.
        weak_bits = hn::SaturatedAdd(weak_bits, hn::BitCast(du, weak));
    }
    hn::StoreU(hn::BitCast(di, weak_bits), di, out);
}

inline void gather_rows(const std::int16_t* from,
                        const std::int32_t* sources,
                        std::size_t count,
                        std::int16_t* to,
                        std::size_t pitch)
{
    for (std::size_t i = 0; i < count; ++i)
        hn::StoreU(hn::LoadU(di, from + sources[i]), di, to + i * pitch);
}

#if HWY_TARGET != HWY_SCALAR
//! Loads one tile into each 128-bit block of a vector. The tiles lie `apart` values apart.
template <typename D>
HWY_INLINE hn::Vec<D> load_tiles(D d, const std::int16_t* first, std::size_t apart)
{
    if constexpr (hn::MaxLanes(D()) <= tile) {
        return hn::LoadU(d, first);
    } else {
        const hn::Half<D> half;
        return hn::Combine(d,
                           load_tiles(half, first + hn::MaxLanes(half) / tile * apart, apart),
                           load_tiles(half, first, apart));
    }
}
#endif

//! Turns one column per lane into rows, by transposing an 8 x 8 tile in each 128-bit block.
inline void transpose(const std::int16_t* columns, std::size_t rows, std::int16_t* out)
{
#if HWY_TARGET == HWY_SCALAR
    std::copy_n(columns, rows, out);
#else
    const std::size_t pitch = column_pitch(rows);
    for (std::size_t row = 0; row < rows; row += tile) {
        vectors<tile> v;
        repeat(constant<tile>(), [&](std::size_t i) INLINED {
            v[i] = hn::BitCast(du, load_tiles(di, columns + i * pitch + row, tile * pitch));
        });
        repeat(constant<3>(), [&](int /*round*/) INLINED {
            vectors<tile> before;
            repeat(constant<tile>(), [&](int i) INLINED { before[i] = v[i]; });
            repeat(constant<tile / 2>(), [&](std::size_t i) INLINED {
                v[2 * i] = hn::InterleaveLower(du, before[i], before[i + tile / 2]);
                v[2 * i + 1] = hn::InterleaveUpper(du, before[i], before[i + tile / 2]);
            });
        });
        repeat(constant<tile>(), [&](int i) INLINED {
            hn::StoreU(hn::BitCast(di, v[i]), di, out + (row + i) * lanes);
        });
    }
#endif
}

} // namespace gr::aerocpm::HWY_NAMESPACE::shapes
HWY_AFTER_NAMESPACE();
