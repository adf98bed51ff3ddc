// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/erasures.h"
#include "stream/raw_samples.h"
#include "util/aligned_array.h"
#include "util/recycler.h"
#include "util/span.h"

#include <cstdint>
#include <vector>

namespace gr::aerocpm {

//! A buffer of consecutive samples for each antenna. Committed samples never change.
struct sample_page {
    std::int64_t first = 0; //!< Stream index of the buffer's first sample.
    std::size_t antennas = 0, room = 0;

    const cfloat* at(std::size_t antenna, std::int64_t index) const
    {
        return d_samples.get() + antenna * room + (index - first);
    }
    cfloat* at(std::size_t antenna, std::int64_t index)
    {
        return d_samples.get() + antenna * room + (index - first);
    }
    //! Makes room for at least `least_room` samples for each antenna. The contents are lost.
    void resize(std::size_t antenna_count, std::size_t least_room);

private:
    //! Not zeroed. Aligned, because the kernel then copies from a file three times as fast.
    aligned_array<cfloat> d_samples;
};

//! Samples that a source has written straight into a page.
struct page_range {
    std::shared_ptr<sample_page> page;
    std::int64_t first;
    std::size_t count;
    bool opens_page; //!< True if the part of the page before these samples is free.
};

//! New samples that one history passes to another, which follows the first.
struct history_update {
    std::shared_ptr<sample_page> page;
    std::int64_t first, end;       //!< Range of the committed samples in the page.
    std::vector<erasures> removed; //!< Each antenna's erasures since the previous update.
};

//! The recent samples of each antenna, by their index in the stream.
class sample_history
{
public:
    //! The stream is preceded by `lead_in` zeros, so that a burst may start at its first sample.
    sample_history(std::size_t antennas, std::size_t lead_in, std::int64_t start = 0);

    std::size_t antennas() const { return d_page->antennas; }
    //! Returns the index of the first sample that has not been forgotten.
    std::int64_t begin() const { return d_needed; }
    std::int64_t end() const { return d_end; }
    //! Returns the number of samples that would have to be copied into a new page.
    std::size_t held() const { return d_staged - oldest_kept(); }

    //! Takes `count` samples from each antenna, through sanitise(). A null pointer stands for
    //! zeros.
    void append(span<const cfloat* const> inputs, std::size_t count);

    /*! stage() and commit() do append() in two steps, so that a conditioner can work on the samples
     * in place.
     *
     * Staged samples lie beyond end(), where no one else reads.
     */
    void stage(const raw_samples& inputs, std::size_t count);
    //! Stages sanitised samples, without a copy if they continue the current page or open a new
    //! one.
    void stage(const page_range& samples);
    void commit(std::int64_t until);
    void discard_staged() { d_staged = d_end; }
    std::int64_t staged_end() const { return d_staged; }

    //! Gives write access to a staged sample, or to one that has not been forgotten.
    cfloat* in_place(std::size_t antenna, std::int64_t index) { return d_page->at(antenna, index); }

    history_update update(std::vector<erasures> removed) const
    {
        return { d_page, d_first, d_end, std::move(removed) };
    }
    //! Extends the history to the update's end. If the update's page has all the samples that this
    //! history still needs, the page is shared; otherwise the new samples are copied.
    void follow(const history_update& next);

    const erasures& erasures_of(std::size_t antenna) const { return d_erasures[antenna]; }

    //! Throws std::out_of_range if the samples are gone or yet to come.
    span<const cfloat> view(std::size_t antenna, std::int64_t start, std::size_t count) const;
    //! Returns the samples between two positions that are held, which may be none.
    span<const cfloat> view_between(std::size_t antenna, double from, double to) const;

    //! Returns the page, which keeps the samples held now readable from any thread without a copy.
    std::shared_ptr<const sample_page> share() const { return d_page; }

    //! Conjugates the held samples and all later ones. A second call undoes the first.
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
    std::int64_t d_first; //!< Index of the oldest sample in the page.
    std::int64_t d_needed, d_end, d_staged;
    bool d_inverted = false;
    bool d_borrows = false; //!< True if the page is shared, and another history writes into it.
    std::vector<erasures> d_erasures;
};

} // namespace gr::aerocpm
