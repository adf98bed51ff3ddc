// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/synchronizer.h"

namespace gr::aerocpm {
namespace {

//! How far before a mark the receiver may read: its pilot, the delays and the offset's shift.
std::int64_t look_back(const block_layout& layout)
{
    return static_cast<std::int64_t>(3 * layout.pilot_period());
}

} // namespace

synchronizer::synchronizer(const air_geometry& geometry,
                           const std::vector<codec>& codings,
                           std::size_t antennas,
                           decoder_pool& pool,
                           link_stats& stats,
                           bool live)
    : d_geometry(geometry),
      d_codings(codings),
      d_pool(pool),
      d_stats(stats),
      d_live(live),
      d_history(antennas, look_back(geometry)),
      d_detector(geometry),
      d_acquisition(geometry),
      d_tracker(geometry, antennas),
      d_trial(geometry, antennas),
      d_header_codec(geometry.header_coding),
      d_header_decoder(d_header_codec),
      d_header_equalizer(*geometry.header)
{
}

void synchronizer::push(span<const cfloat* const> inputs, std::size_t count)
{
    {
        const stopwatch::lap lap(tracking);
        d_history.append(inputs, count);
    }
    run();
}

void synchronizer::finish()
{
    const std::vector<const cfloat*> silence(d_history.antennas());
    push(silence,
         d_geometry.full_slot_samples() + 2 * d_detector.reach() +
             d_geometry.header_slot_samples());
    end_segment();
    end_burst();
    d_stats.frames_lost += d_burst_open ? 1 : 0;
    d_burst_open = false;
}

void synchronizer::restart()
{
    d_history = sample_history(d_history.antennas(), look_back(d_geometry));
    d_searched = 0;
    d_candidate.reset();
    // The same transmitter may count on, and any other starts from zero.
    if (d_live)
        d_next_sequence.reset();
}

void synchronizer::run()
{
    const auto tracked = [&] { return std::llround(d_tracker.latest()->position); };
    for (bool moved = true; moved;) {
        const bool following = d_segment && d_searched >= tracked();
        const stopwatch::lap lap(following ? tracking : searching);
        moved = following ? follow() : search();
    }
    d_history.forget_before(needed_from());
}

std::int64_t synchronizer::needed_from() const
{
    const std::int64_t tracked =
        d_segment ? std::llround(d_tracker.latest()->position) : d_searched;
    return std::min(d_searched, tracked) - look_back(d_geometry);
}

bool synchronizer::search()
{
    if (!d_candidate) {
        if (d_searched + static_cast<std::int64_t>(d_detector.reach()) > d_history.end())
            return false;
        const auto [found, position] = d_detector.scan(d_history, d_searched);
        // A mark ahead of the tracker may be the one that it expects.
        if (!found || (d_segment && position > std::llround(d_tracker.latest()->position))) {
            d_searched = position;
            return true;
        }
        d_candidate = position;
    }
    const std::int64_t mark = *d_candidate;
    const std::int64_t next = mark + static_cast<std::int64_t>(d_geometry.pilot_period());
    if (header_end(static_cast<double>(next)) > d_history.end())
        return false;
    d_candidate.reset();
    d_searched = mark + static_cast<std::int64_t>(d_geometry.guard());
    if (acquire(mark))
        return true;

    // With I and Q swapped, pilots look like marks, and the true mark would come next.
    d_history.forget_before(needed_from());
    d_history.invert();
    if (!acquire(next))
        d_history.invert();
    return true;
}

bool synchronizer::acquire(std::int64_t mark)
{
    const auto [position, cfo] = d_acquisition.acquire(d_history, mark);
    d_trial.start(d_history, position, cfo);
    const auto header = d_trial.latest()->present ? read_header(d_trial) : std::nullopt;
    if (!header)
        return false;
    std::swap(d_tracker, d_trial);
    ++d_stats.acquisitions;
    d_stats.inverted = d_history.inverted();
    end_burst();
    const std::int64_t start =
        std::llround(position) - static_cast<std::int64_t>(d_geometry.guard());
    d_burst = { std::max<std::int64_t>(start, 0), 0 };
    begin_segment(*header);
    return true;
}

void synchronizer::end_burst()
{
    if (d_burst && d_burst->samples > 0)
        d_bursts.push_back(*d_burst);
    d_burst.reset();
}

//! Past the pilot that closes a header, with room for any error in the mark's position.
std::int64_t synchronizer::header_end(double mark) const
{
    return std::llround(mark) + static_cast<std::int64_t>(d_geometry.header_slot_samples() +
                                                          2 * d_geometry.pilot_period());
}

bool synchronizer::follow()
{
    if (d_segment->symbols_left > 0)
        return next_slot();
    if (header_end(d_tracker.latest()->position + static_cast<double>(d_geometry.pilot_period())) >
        d_history.end())
        return false;
    // If this fails, the search tries the same mark without the tracker's assumptions.
    d_searched = std::llround(d_tracker.latest()->position);
    const auto header = read_header(d_tracker);
    if (header)
        begin_segment(*header);
    else
        end_segment();
    return true;
}

bool synchronizer::next_slot()
{
    const std::size_t count = std::min(d_segment->symbols_left, d_geometry.data->slot_symbols());
    const std::size_t distance = d_geometry.slot_samples(*d_geometry.data, count);
    if (d_tracker.needs(distance) > d_history.end())
        return false;
    const channel_tracker::estimate opening = d_tracker.latest();
    d_tracker.advance(d_history, distance, chirp::pilot);
    const channel_estimate& closing = *d_tracker.latest();
    if (closing.coherent)
        d_searched = std::max<std::int64_t>(d_searched, std::llround(closing.position));
    d_stats.locked = closing.present;
    if (d_burst && closing.present)
        d_burst->samples = std::llround(closing.position) +
                           static_cast<std::int64_t>(d_geometry.pilot_body()) - d_burst->start;

    const auto work = d_slots.take();
    work->fill(d_history, opening, d_tracker, *d_geometry.data, count);
    hand_on(work);
    if (d_segment->symbols_left == 0 && d_segment->header.ends_burst) {
        end_segment();
        end_burst();
    }
    return true;
}

std::optional<segment_header> synchronizer::read_header(channel_tracker& tracker)
{
    tracker.advance(d_history, d_geometry.pilot_period(), chirp::mark);
    const channel_tracker::estimate mark = tracker.latest();
    if (!mark->coherent)
        return {};
    tracker.advance(d_history, d_geometry.header_slot_samples(), chirp::pilot);
    d_header_slot.fill(d_history, mark, tracker, *d_geometry.header, d_header_codec.symbols());
    d_header_equalizer.equalize(d_header_slot);

    d_header_decoder.take(d_header_slot.symbols, d_header_slot.noise_of(0, 1));
    std::optional<segment_header> header;
    d_header_decoder.start({ d_header_codec.iterations(),
                             [&](span<const std::uint8_t> word) {
                                 return is_sealed(word, d_header_codec.info_bits(), 0);
                             },
                             [&](const decoded_word& word) {
                                 if (word.accepted)
                                     header = segment_header::unpack(
                                         unseal(word.bytes, d_header_codec.info_bits(), 0));
                             } });
    d_header_decoder.finish_all();
    // Three chirps in their places are a segment, even if its header is lost.
    d_burst_open = d_burst_open || tracker.latest()->coherent;
    return header;
}

void synchronizer::begin_segment(const segment_header& header)
{
    end_segment();
    d_searched = std::llround(d_tracker.latest()->position);
    if (header.version != air_format_version) {
        ++d_stats.unknown_version;
        return;
    }

    // A step back means that the transmitter started again, from zero.
    const std::uint32_t ahead = header.first_sequence - d_next_sequence.value_or(0);
    const std::uint32_t missed = ahead < 1U << 31 ? ahead : header.first_sequence;
    d_stats.frames_lost += d_next_sequence || !d_live ? missed : 0;
    d_stats.frames_before_lock += d_next_sequence ? 0 : missed;
    d_next_sequence = header.first_sequence + header.frames;
    d_burst_open = !header.ends_burst;

    const auto coding = std::find_if(d_codings.begin(), d_codings.end(), [&](const codec& each) {
        return each.answers_to(header.coding_id);
    });
    d_stats.coding_id = coding == d_codings.end() ? header.coding_id : coding->id();
    if (coding == d_codings.end()) {
        ++d_stats.unknown_coding;
        d_stats.frames_lost += header.frames;
        return;
    }
    d_segment =
        segment{ header, &*coding, d_geometry.data->filled(header.frames * coding->symbols()) };
    d_stats.locked = true;
}

void synchronizer::end_segment()
{
    if (d_segment)
        d_stats.frames_lost += d_segment->header.frames - d_segment->frames_handed;
    d_segment.reset();
    d_stats.locked = false;
}

//! Gives the pool a slot, with the frames whose last symbol is in it.
void synchronizer::hand_on(const std::shared_ptr<slot>& work)
{
    segment& now = *d_segment;
    const std::size_t size = work->size;
    std::vector<received_frame> frames;
    for (std::size_t offset = 0; offset < size && now.frames_handed < now.header.frames;) {
        received_frame& frame = now.gathering;
        if (now.symbols_held == 0) {
            frame.coding = now.coding;
            frame.sequence =
                now.header.first_sequence + static_cast<std::uint32_t>(now.frames_handed);
            frame.offset = offset;
            frame.position =
                std::llround(work->opening->position) +
                static_cast<std::int64_t>(d_geometry.pilot_body() +
                                          d_geometry.data->start(offset / work->block_symbols));
        }
        frame.slots.push_back(work);
        const std::size_t count = std::min(size - offset, now.coding->symbols() - now.symbols_held);
        offset += count;
        now.symbols_held = (now.symbols_held + count) % now.coding->symbols();
        if (now.symbols_held == 0) {
            frames.push_back(std::exchange(frame, {}));
            ++now.frames_handed;
        }
    }
    now.symbols_left -= size;
    d_pool.submit(work, std::move(frames));
}

} // namespace gr::aerocpm
