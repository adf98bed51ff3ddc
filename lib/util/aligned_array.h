// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <new>

namespace gr::aerocpm {

constexpr std::align_val_t cache_line{ 64 };

struct aligned_release {
    void operator()(void* data) const { operator delete(data, cache_line); }
};

//! An array of numbers that starts on a cache line.
template <typename T>
using aligned_array = std::unique_ptr<T, aligned_release>;

//! The values are left uninitialised, so a page takes no memory until it is written.
template <typename T>
aligned_array<T> make_aligned(std::size_t count)
{
    return aligned_array<T>(static_cast<T*>(operator new(count * sizeof(T), cache_line)));
}

} // namespace gr::aerocpm
