// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffered_block.h"
#include "blocks/input_pacing.h"
#include "blocks/input_tags.h"
#include "blocks/slice_queue.h"
#include "blocks/time_tag.h"
#include "channelizer/band_splitter.h"
#include "stream/stream_clock.h"
#include "util/check.h"

#include <gnuradio/aerocpm/channelizer.h>
#include <gnuradio/blocks/null_sink.h>

#include <atomic>
#include <climits>

namespace gr::aerocpm {
namespace {

//! Samples go downstream in batches of this size, because every block there wakes for each.
constexpr std::size_t batch_samples = 1 << 16;
//! A live subband's batches are this long, within `most_live_batch` samples.
constexpr double live_batch_s = 0.004, most_live_batch = 1 << 14;
//! A live subband's reader may be this late, within `most_queued` samples.
constexpr double live_queue_s = 0.25, most_queued = 1 << 22;

/*! Transforms the band, and fills each subband's queue.
 *
 * Its output stays empty. Without one, the scheduler would end the block with its shortest input,
 * and would never call it during a pause.
 */
class band_sink : public gr::block
{
public:
    band_sink(double rate,
              span<const subband> subbands,
              int antennas,
              bool live,
              double centre_hz,
              sample_format format)
        : gr::block("channelizer_band", ports(antennas, antennas, sample_bytes(format)), port(1)),
          d_splitter(rate,
                     subbands,
                     antennas,
                     [this](std::size_t index, auto slice) { pass_on(index, std::move(slice)); }),
          d_format(format),
          d_pacing(*this, rate),
          d_sample_rate(rate),
          d_centre_hz(in_range("centre_hz", centre_hz, 0, 1e12)),
          d_live(live),
          d_clock(rate, true),
          d_outlets(subbands.size())
    {
        set_tag_propagation_policy(TPP_DONT);
        for (std::size_t index = 0; index < subbands.size(); ++index) {
            const double ratio = filter(index).ratio();
            const double late = live ? std::min(live_queue_s * rate * ratio, most_queued) : 0;
            const double batch = live
                                     ? std::clamp(live_batch_s * rate * ratio, 1.0, most_live_batch)
                                     : batch_samples;
            d_outlets[index].queue = std::make_shared<slice_queue>(
                std::max(2 * batch_samples, static_cast<std::size_t>(late)),
                static_cast<std::size_t>(batch));
            d_most_taken = std::min(d_most_taken, static_cast<int>(batch_samples / ratio));
        }
    }

    const subband_filter& filter(std::size_t index) const { return d_splitter.filter(index); }
    std::shared_ptr<slice_queue> queue(std::size_t index) const { return d_outlets[index].queue; }
    std::uint64_t samples_shed(std::size_t index) const { return d_outlets.at(index).shed; }

    void expect_no_pauses() { d_may_pause = false; }

    bool start() override
    {
        if (!d_tags.start(*this))
            return true;
        ++d_run;
        d_splitter.restart();
        d_clock.restart();
        for (outlet& each : d_outlets) {
            each.queue->open(d_run);
            each.tags.clear();
            each.needs_time = d_live;
        }
        return true;
    }

    //! The scheduler also calls it for lock(), and then the block is not done.
    bool stop() override
    {
        if (detail()->done()) {
            d_splitter.finish();
            for (outlet& each : d_outlets)
                each.queue->close();
        }
        return true;
    }

    //! The scheduler asks four times a second while the block has no input.
    void forecast(int /*noutput_items*/, gr_vector_int& required) override
    {
        for (std::size_t a = 0; a < required.size(); ++a)
            required[a] = is_overdue() || is_silent(a) ? 0 : 1;
    }

    int general_work(int /*noutput_items*/,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& /*out*/) override
    {
        bool is_read = false;
        for (outlet& each : d_outlets)
            is_read = each.queue->wait_for_room(d_live) || is_read;
        if (!is_read)
            return WORK_DONE;

        int count = d_most_taken;
        gr_vector_const_void_star antennas(in.size());
        for (std::size_t a = 0; a < in.size(); ++a)
            if (!is_silent(a)) {
                count = std::min(count, available[a]);
                antennas[a] = in[a];
            }
        if (count > 0 && (count == d_most_taken || !d_pacing.rests_for_more(count)))
            take(antennas, count);
        if (is_overdue()) {
            d_splitter.pause();
            d_holds_samples = false;
        }
        for (outlet& each : d_outlets)
            each.queue->wake_reader_if_due();
        return 0;
    }

private:
    struct outlet {
        std::shared_ptr<slice_queue> queue;
        std::deque<gr::tag_t> tags; //!< They wait for their slice. Their offsets are the band's.
        bool needs_time = false;    //!< True if the reader cannot know the next slice's time.
        std::atomic<std::uint64_t> shed{ 0 };
    };

    //! A receiver must not take the wait for a long window for a pause of the source.
    bool is_overdue() const
    {
        constexpr double longest_wait_s = 0.05;
        return d_holds_samples && d_since_output.seconds() > longest_wait_s;
    }

    //! An antenna whose stream has ended counts as silent until all the streams have ended.
    bool is_silent(std::size_t antenna) const
    {
        return input_has_ended(*this, antenna) && !all_inputs_have_ended(*this);
    }

    void take(const gr_vector_const_void_star& antennas, int count)
    {
        raw_samples next(antennas, d_format);
        const std::int64_t end = d_splitter.position() + count;
        const auto push_until = [&](std::int64_t place) {
            const auto part = static_cast<std::size_t>(place - d_splitter.position());
            d_splitter.push(next, part);
            next.advance(part);
        };
        if (antennas[0] != nullptr)
            for (const gr::tag_t& tag : d_tags.take(*this, count)) {
                push_until(static_cast<std::int64_t>(tag.offset));
                note(tag);
            }
        push_until(end);
        for (std::size_t a = 0; a < antennas.size(); ++a)
            if (antennas[a] != nullptr)
                consume(static_cast<int>(a), count);
        d_holds_samples = d_may_pause;
    }

    void note(const gr::tag_t& tag)
    {
        if (const auto time = timestamp_in(tag.value); time && pmt::eq(tag.key, d_time_key))
            d_clock.note(d_splitter.position(), *time);
        if (const double frequency_hz = frequency_in(tag); frequency_hz != 0 && d_centre_hz != 0)
            d_splitter.retune(frequency_hz - d_centre_hz);
        for (outlet& each : d_outlets)
            each.tags.push_back(tag);
    }

    //! Returns 0 for another tag, and for an unknown frequency.
    double frequency_in(const gr::tag_t& tag) const
    {
        const bool is_one = pmt::eq(tag.key, d_frequency_key) && pmt::is_real(tag.value);
        return is_one ? pmt::to_double(tag.value) : 0;
    }

    //! Returns a tag's value for an output sample of the subband.
    pmt::pmt_t
    value_for(const gr::tag_t& tag, const subband_filter& band, std::int64_t sample) const
    {
        if (pmt::eq(tag.key, d_time_key))
            return time_tag(d_clock.time_of(std::max(static_cast<double>(sample) / band.ratio(),
                                                     static_cast<double>(tag.offset))));
        if (pmt::eq(tag.key, d_rate_key))
            return pmt::from_double(d_sample_rate * band.ratio());
        const double frequency_hz = frequency_in(tag);
        return frequency_hz == 0 ? tag.value : pmt::from_double(frequency_hz + band.offset_hz());
    }

    void pass_on(std::size_t index, std::shared_ptr<const subband_slice> slice)
    {
        d_since_output.restart();
        outlet& to = d_outlets[index];
        const subband_filter& band = filter(index);
        const std::int64_t first = slice->first;
        tagged_slice next{ std::move(slice), {} };
        for (; !to.tags.empty(); to.tags.pop_front()) {
            gr::tag_t tag = to.tags.front();
            const std::int64_t sample = band.output_at(static_cast<std::int64_t>(tag.offset));
            if (sample >= next.slice->end)
                break;
            tag.value = value_for(tag, band, sample);
            tag.offset = sample - first;
            to.needs_time = to.needs_time && !(tag.offset == 0 && pmt::eq(tag.key, d_time_key));
            next.tags.push_back(std::move(tag));
        }
        if (d_live && to.queue->is_full()) {
            to.shed += next.samples();
            to.needs_time = true;
            return;
        }
        if (std::exchange(to.needs_time, false)) {
            gr::tag_t& tag = *next.tags.emplace(next.tags.begin());
            tag.key = d_time_key;
            tag.value = value_for(tag, band, first);
        }
        to.queue->push(std::move(next));
    }

    const pmt::pmt_t d_time_key = pmt::intern("rx_time"), d_rate_key = pmt::intern("rx_rate");
    const pmt::pmt_t d_frequency_key = pmt::intern("rx_freq");
    band_splitter d_splitter;
    sample_format d_format;
    input_pacing d_pacing;
    double d_sample_rate, d_centre_hz;
    bool d_live, d_holds_samples = false, d_may_pause = true;
    int d_most_taken = INT_MAX, d_run = 0;
    stream_clock d_clock;
    input_tags d_tags;
    idle_timer d_since_output;
    std::vector<outlet> d_outlets;
};

//! Turns one subband's slices into samples, with an output for each antenna.
class subband_source : public gr::block
{
public:
    subband_source(const subband_filter& band, std::shared_ptr<slice_queue> queue, int antennas)
        : gr::block(
              "channelizer_subband", ports(0, 0, 0), ports(antennas, antennas, sizeof(cfloat))),
          d_synthesizer(band),
          d_queue(std::move(queue)),
          d_samples(antennas)
    {
        for (int a = 0; a < antennas; ++a)
            set_min_output_buffer(a, 4 * batch_samples);
    }

    bool start() override
    {
        if (d_detail.lock() != detail()) {
            d_detail = detail();
            ++d_run;
            d_current = {};
        }
        // GNU Radio keeps a buffer's size as its maximum, so a second run would ignore the minimum.
        for (std::size_t a = 0; a < d_samples.size(); ++a)
            set_max_output_buffer(static_cast<int>(a), -1);
        return true;
    }

    bool stop() override
    {
        if (detail()->done())
            d_queue->leave(d_run);
        return true;
    }

    int general_work(int noutput_items,
                     gr_vector_int& /*available*/,
                     gr_vector_const_void_star& /*in*/,
                     gr_vector_void_star& out) override
    {
        if (!d_current.slice && !d_queue->wait_for_slices(d_run))
            return WORK_DONE;
        const auto room = static_cast<std::size_t>(noutput_items);
        std::size_t made = 0;
        while (made < room && (d_current.slice || take_slice())) {
            const std::size_t count = std::min(room - made, d_current.samples() - d_sent);
            for (std::size_t a = 0; a < out.size(); ++a)
                write(a, count, made, static_cast<cfloat*>(out[a]));
            made += count;
            d_sent += count;
            if (d_sent == d_current.samples())
                d_current = {};
        }
        return static_cast<int>(made);
    }

private:
    bool take_slice()
    {
        d_current = d_queue->pop();
        d_sent = 0;
        for (std::size_t a = 0; d_current.slice && a < d_samples.size(); ++a) {
            d_samples[a].resize(std::max(d_samples[a].size(), d_current.samples()));
            d_synthesizer.synthesize(*d_current.slice, a, d_samples[a].data());
        }
        return d_current.slice != nullptr;
    }

    //! Writes the current slice's next `count` samples and their tags, from the item `place` on.
    void write(std::size_t antenna, std::size_t count, std::size_t place, cfloat* out)
    {
        std::copy_n(&d_samples[antenna][d_sent], count, out + place);
        for (gr::tag_t tag : d_current.tags)
            if (tag.offset >= d_sent && tag.offset < d_sent + count) {
                tag.offset += nitems_written(antenna) + place - d_sent;
                add_item_tag(antenna, tag);
            }
    }

    subband_synthesizer d_synthesizer;
    std::shared_ptr<slice_queue> d_queue;
    std::vector<samples> d_samples; //!< Each antenna's samples of the current slice.
    tagged_slice d_current;
    std::size_t d_sent = 0;
    //! Identifies the run: each run makes a new block_detail.
    std::weak_ptr<gr::block_detail> d_detail;
    int d_run = 0;
};

class channelizer_impl : public channelizer
{
public:
    channelizer_impl(std::shared_ptr<band_sink> band, int subbands, int antennas)
        : gr::hier_block2("channelizer",
                          band->input_signature(),
                          ports(subbands * antennas, subbands * antennas, sizeof(cfloat))),
          d_band(std::move(band))
    {
        for (int a = 0; a < antennas; ++a)
            connect(self(), a, d_band, a);
        connect(d_band, 0, gr::blocks::null_sink::make(1), 0);
        for (int index = 0; index < subbands; ++index) {
            const auto source = gnuradio::make_block_sptr<subband_source>(
                d_band->filter(index), d_band->queue(index), antennas);
            for (int a = 0; a < antennas; ++a)
                connect(source, a, self(), index * antennas + a);
        }
    }

    void expect_no_pauses() override { d_band->expect_no_pauses(); }
    std::uint64_t samples_shed(std::size_t index) const override
    {
        return d_band->samples_shed(index);
    }

private:
    std::shared_ptr<band_sink> d_band;
};

} // namespace

channelizer::sptr channelizer::make(double sample_rate,
                                    const std::vector<subband>& subbands,
                                    int antennas,
                                    bool live,
                                    double centre_hz,
                                    sample_format format)
{
    in_range("antennas", antennas, 1, max_antennas);
    return gnuradio::make_block_sptr<channelizer_impl>(
        gnuradio::make_block_sptr<band_sink>(
            sample_rate, subbands, antennas, live, centre_hz, format),
        static_cast<int>(subbands.size()),
        antennas);
}

} // namespace gr::aerocpm
