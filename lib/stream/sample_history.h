// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/erasures.h"
#include "util/aligned_array.h"
#include "util/recycler.h"
#include "util/span.h"

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

constexpr int max_antennas = 8;

//! A chunk of each antenna's samples. Those that are filled never change.
struct sample_page {
    std::int64_t first = 0; //!< stream index
    std::size_t antennas = 0, room = 0;

    const cfloat* at(std::size_t antenna, std::int64_t index) const
    {
        return d_samples.get() + antenna * room + (index - first);
    }
    cfloat* at(std::size_t antenna, std::int64_t index)
    {
        return d_samples.get() + antenna * room + (index - first);
    }
    //! To hold at least so many samples. What it held is lost.
    void resize(std::size_t antenna_count, std::size_t least_room);

private:
    //! Aligned, because the kernel copies a file three times as fast then, and not set to zero.
    aligned_array<cfloat> d_samples;
};

//! Samples that someone other than the history has written into a page.
struct page_range {
    std::shared_ptr<sample_page> page;
    std::int64_t first;
    std::size_t count;
    bool opens_page; //!< all before them in the page is free
};

//! What one history has for another that follows it.
struct history_update {
    std::shared_ptr<sample_page> page;
    std::int64_t first, end;       //!< of the final samples in that page
    std::vector<erasures> removed; //!< since the update before, for each antenna
};

//! The recent samples of each antenna, by their index in the stream.
class sample_history
{
public:
    //! The stream is preceded by `lead_in` zeros, so that a burst may start at its first sample.
    sample_history(std::size_t antennas, std::size_t lead_in, std::int64_t start = 0);

    std::size_t antennas() const { return d_page->antennas; }
    //! The first sample that has not been forgotten.
    std::int64_t begin() const { return d_needed; }
    std::int64_t end() const { return d_end; }
    //! How many samples it would take along into a new page.
    std::size_t held() const { return d_staged - oldest_kept(); }

    //! Takes `count` samples from each antenna. What is not a sane number becomes zero,
    //! and a null pointer stands for zeros.
    void append(span<const cfloat* const> inputs, std::size_t count);

    /*! The same in two steps, so that a conditioner can work on the samples in place.
     *
     * Staged samples lie beyond end(), where no one else reads.
     */
    void stage(span<const cfloat* const> inputs, std::size_t count);
    //! The same for sanitised samples, without a copy if they follow on in a page or open one.
    void stage(const page_range& samples);
    void commit(std::int64_t until);
    void discard_staged() { d_staged = d_end; }
    std::int64_t staged_end() const { return d_staged; }

    //! A staged sample, or one that has not been forgotten.
    cfloat* in_place(std::size_t antenna, std::int64_t index) { return d_page->at(antenna, index); }

    history_update update(std::vector<erasures> removed) const
    {
        return { d_page, d_first, d_end, std::move(removed) };
    }
    //! Goes on to the update's end. It shares the page if that holds all that it needs.
    void follow(const history_update& next);

    const erasures& erasures_of(std::size_t antenna) const { return d_erasures[antenna]; }

    //! Throws std::out_of_range if the samples are gone or yet to come.
    span<const cfloat> view(std::size_t antenna, std::int64_t start, std::size_t count) const;
    //! As many of the samples between two positions as it has; perhaps none.
    span<const cfloat> view_between(std::size_t antenna, double from, double to) const;

    //! Keeps all that is held now readable, from any thread, without a copy.
    std::shared_ptr<const sample_page> share() const { return d_page; }

    //! Mirrors the spectrum of what is held and of all that follows. Twice undoes it.
    void invert();
    bool inverted() const { return d_inverted; }

    void forget_before(std::int64_t index);

private:
    std::int64_t oldest_kept() const;
    void move_into(std::shared_ptr<sample_page> next);
    void new_page(std::size_t room);
    void conjugate_from(std::int64_t start);

    recycler<sample_page> d_pages;
    std::shared_ptr<sample_page> d_page;
    std::int64_t d_first; //!< the oldest sample that the page holds
    std::int64_t d_needed, d_end, d_staged;
    bool d_inverted = false;
    bool d_borrows = false; //!< another history writes into its page
    std::vector<erasures> d_erasures;
};

} // namespace gr::aerocpm
