// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/radio_guard.h"

#include "blocks/buffered_block.h"
#include "stream/air_clock.h"
#include "util/check.h"
#include "util/span.h"

#include <atomic>

namespace gr::aerocpm {
namespace {

class radio_guard_impl : public radio_guard
{
public:
    radio_guard_impl(double sample_rate, int transfer)
        : gr::block("radio_guard", port(sizeof(cfloat)), port(sizeof(cfloat))),
          d_clock(in_range("sample_rate", sample_rate, 1, 1e10)),
          d_transfer(in_range("transfer", transfer, 0, 1 << 26))
    {
        // Samples in the output buffer count as given to the radio, so the buffer is kept small.
        set_min_output_buffer(0, 1 << 15);
    }

    std::uint64_t underruns() const override { return d_underruns; }

    bool start() override
    {
        d_clock.reset();
        d_was_dry = false;
        return true;
    }

    int general_work(int noutput_items,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int count = std::min(noutput_items, available[0]);
        d_clock.update();
        // The radio runs dry while the driver still holds up to one incomplete transfer.
        const bool dry = d_clock.most_s() < d_clock.seconds(d_transfer);
        if (dry && !d_was_dry && d_zeros <= d_transfer)
            ++d_underruns;
        d_clock.add(count);
        d_was_dry = d_clock.most_s() < d_clock.seconds(d_transfer);

        const auto* const values = static_cast<const float*>(in[0]);
        std::transform(values,
                       values + std::ptrdiff_t{ 2 } * count,
                       static_cast<float*>(out[0]),
                       [](float x) { return std::min(std::max(x, -1.0F), 1.0F); });
        note_silence({ static_cast<const cfloat*>(in[0]), static_cast<std::size_t>(count) });
        consume_each(count);
        return count;
    }

private:
    static constexpr std::size_t long_silence = SIZE_MAX / 2;

    void note_silence(span<const cfloat> samples)
    {
        std::size_t signal = samples.size();
        while (signal > 0 && samples[signal - 1] == cfloat())
            --signal;
        d_zeros = (signal == 0 ? d_zeros : 0) + samples.size() - signal;
        std::vector<gr::tag_t> ends;
        get_tags_in_window(ends, 0, samples.size() - 1, samples.size(), d_end_key);
        if (!ends.empty())
            d_zeros = long_silence;
    }

    const pmt::pmt_t d_end_key = pmt::intern("tx_eob");
    air_clock d_clock;
    std::size_t d_transfer;
    std::size_t d_zeros = long_silence; //!< The zeros since the last sample of signal.
    bool d_was_dry = false;             //!< Makes each underrun count only once.
    std::atomic<std::uint64_t> d_underruns{ 0 };
};

} // namespace

radio_guard::sptr radio_guard::make(double sample_rate, int transfer)
{
    return gnuradio::make_block_sptr<radio_guard_impl>(sample_rate, transfer);
}

} // namespace gr::aerocpm
