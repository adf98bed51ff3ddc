// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/sample_history.h"

#include <gnuradio/aerocpm/sample_file.h>

#include <functional>
#include <optional>

namespace gr::aerocpm {

//! A place where the source's samples do not continue.
struct stream_break {
    bool is_overflow = false, is_retune = false;
    double lost_samples = 0; //!< Zero if the source does not tell how many samples it lost.

    explicit operator bool() const { return is_overflow || is_retune; }
};

//! What a source knows about the first sample of a chunk.
struct source_mark {
    //! A time that jumps is an overflow, which the source need not also report as a `gap`.
    std::optional<timestamp> time{};
    stream_break gap{};
};

//! Consecutive samples of every antenna: either raw in `antennas`, or sanitised in a `page`.
struct sample_chunk {
    std::size_t count;
    raw_samples antennas;
    std::optional<page_range> page{};
    //! For each antenna, the energy of each `energy_group` samples, if the source has measured it.
    span<const std::vector<float>> energies{};
};

//! Where a receiver's samples come from, chunk by chunk, with their times and gaps.
class sample_source
{
public:
    using consumer = std::function<void(const sample_chunk&)>;

    virtual ~sample_source() = default;

    virtual std::size_t antennas() const = 0;

    /*! Returns whether the source makes its own samples as fast as they are taken.
     *
     * Such a source may call the consumer ahead of next() and on other threads, though never past a
     * gap. Any other source only lends its samples, and must be read to its end at once.
     */
    virtual bool reads_ahead() const = 0;

    //! Returns the time of the next chunk and the gap before it, each only once.
    virtual source_mark take_mark() = 0;

    /*! Waits until `take` has had one more chunk. Returns false if the source has no more.
     *
     * \param take  gets the chunks in order, one at a time; it must be the same in every call, and
     *              must outlive the source
     * \param held  the number of earlier samples that a page should leave room for
     */
    virtual bool next(const consumer& take, std::size_t held) = 0;
};

} // namespace gr::aerocpm
