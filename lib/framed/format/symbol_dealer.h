// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cstring>

namespace gr::aerocpm {

//! Deals a codeword's symbols to its pieces in turn, `run` symbols at a time, and collects them
//! again. The dealt pieces are stored one after another.
struct symbol_dealer {
    static constexpr std::size_t short_run = 2, long_run = 12;

    std::size_t symbols = 0, pieces = 1, run = 1;

    std::size_t start_of(std::size_t piece) const
    {
        const std::size_t rounds = symbols / (pieces * run);
        return piece * rounds * run + std::min(piece * run, symbols % (pieces * run));
    }

    template <typename T>
    void deal(const T* codeword, T* dealt) const
    {
        for_each_run([=](std::size_t place, std::size_t dealt_place, auto count) {
            std::memcpy(dealt + dealt_place, codeword + place, count * sizeof(T));
        });
    }

    template <typename T>
    void collect(const T* dealt, T* codeword) const
    {
        for_each_run([=](std::size_t place, std::size_t dealt_place, auto count) {
            std::memcpy(codeword + place, dealt + dealt_place, count * sizeof(T));
        });
    }

private:
    //! The usual run lengths become compile-time constants, so that each memcpy is inlined.
    template <typename F>
    void for_each_run(const F& visit) const
    {
        if (run == long_run)
            for_each_run(std::integral_constant<std::size_t, long_run>(), visit);
        else if (run == short_run)
            for_each_run(std::integral_constant<std::size_t, short_run>(), visit);
        else
            for_each_run(run, visit);
    }

    template <typename Length, typename F>
    void for_each_run(Length length, const F& visit) const
    {
        const std::size_t end = symbols;
        const std::size_t stride = pieces * length;
        for (std::size_t piece = 0, dealt_place = 0; piece < pieces; ++piece) {
            std::size_t place = piece * length;
            for (; place + length <= end; place += stride, dealt_place += length)
                visit(place, dealt_place, length);
            if (place < end) {
                visit(place, dealt_place, end - place);
                dealt_place += end - place;
            }
        }
    }
};

} // namespace gr::aerocpm
