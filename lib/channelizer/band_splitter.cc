// SPDX-License-Identifier: GPL-3.0-or-later
#include "channelizer/band_splitter.h"

#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>
#include <tuple>

namespace gr::aerocpm {

band_splitter::band_splitter(double sample_rate,
                             span<const subband> subbands,
                             int antennas,
                             consumer take)
    : d_windows(sample_rate, subbands),
      d_take(std::move(take)),
      d_forward(d_windows.size, fft::forward),
      d_inputs(in_range("antennas", antennas, 1, max_antennas), samples(d_windows.size)),
      d_spectra(d_inputs)
{
    for (const subband& each : subbands)
        d_subbands.push_back({ subband_filter(d_windows, each) });
    restart();
}

void band_splitter::restart()
{
    d_filled = d_windows.guard();
    for (samples& input : d_inputs)
        std::fill_n(input.begin(), d_filled, cfloat());
    for (subband_state& each : d_subbands) {
        each.given = each.audible_from = 0;
        each.audible_until = INT64_MAX;
    }
    d_window = d_position = 0;
    d_shift = 0;
}

// The samples are mixed back to the first centre, so the subbands keep their bins.
void band_splitter::retune(double shift_hz)
{
    d_shift = shift_hz / d_windows.sample_rate;
    for (subband_state& each : d_subbands) {
        const bool inside =
            std::abs(each.filter.offset_hz() - shift_hz) <= d_windows.sample_rate / 2;
        if (inside && each.audible_until != INT64_MAX)
            each.audible_from = d_position;
        each.audible_until = inside ? INT64_MAX : std::min(each.audible_until, d_position);
    }
}

void band_splitter::push(raw_samples antennas, std::size_t count)
{
    for (std::size_t done = 0; done < count;) {
        const std::size_t part = std::min(count - done, d_windows.size - d_filled);
        for (std::size_t a = 0; a < d_inputs.size(); ++a) {
            const span<cfloat> room(&d_inputs[a][d_filled], part);
            antennas.convert(a, room);
            if (d_shift != 0)
                mix(room,
                    0,
                    phasor(d_shift * static_cast<double>(d_position)),
                    d_shift,
                    room.data());
        }
        done += part;
        antennas.advance(part);
        d_filled += part;
        d_position += static_cast<std::int64_t>(part);
        if (d_filled == d_windows.size) {
            cut_window([this](const subband_filter& /*filter*/) { return d_position; });
            slide();
        }
    }
}

void band_splitter::pause()
{
    const auto settled = [this](const subband_filter& filter) {
        return d_position - static_cast<std::int64_t>(filter.reach());
    };
    cut_window(settled);
    // The latest samples may be the next window's to give.
    const auto unfinished = std::tuple(d_inputs, d_filled, d_window);
    slide();
    cut_window(settled);
    std::tie(d_inputs, d_filled, d_window) = unfinished;
}

void band_splitter::finish()
{
    while (d_window * static_cast<std::int64_t>(d_windows.hop()) < d_position) {
        cut_window([this](const subband_filter& /*filter*/) { return d_position; });
        slide();
    }
}

//! Gives each subband this window's outputs, but only those before the band's sample `end_of` it.
void band_splitter::cut_window(const std::function<std::int64_t(const subband_filter&)>& end_of)
{
    for (std::size_t a = 0; a < d_inputs.size(); ++a) {
        std::fill(
            d_inputs[a].begin() + static_cast<std::ptrdiff_t>(d_filled), d_inputs[a].end(), 0);
        d_forward.transform(d_inputs[a], d_spectra[a]);
    }
    const auto hop = static_cast<std::int64_t>(d_windows.hop());
    for (std::size_t index = 0; index < d_subbands.size(); ++index) {
        const subband_state& each = d_subbands[index];
        const std::int64_t end = std::min(end_of(each.filter), (d_window + 1) * hop);
        give(index, std::min(end, each.audible_from), false);
        give(index, std::min(end, each.audible_until), true);
        give(index, end, false);
    }
}

void band_splitter::give(std::size_t index, std::int64_t until, bool is_audible)
{
    subband_state& each = d_subbands[index];
    const std::int64_t end = each.filter.output_at(until);
    if (end <= each.given)
        return;
    std::shared_ptr<subband_slice> slice = each.slices.take();
    slice->window = d_window;
    slice->first = std::exchange(each.given, end);
    slice->end = end;
    slice->bins.resize(is_audible ? d_spectra.size() * each.filter.bins() : 0);
    for (std::size_t a = 0; is_audible && a < d_spectra.size(); ++a) {
        cfloat* const bins = &slice->bins[a * each.filter.bins()];
        each.filter.cut(d_spectra[a], bins);
        if (d_shift == 0)
            each.filter.cancel_image(d_spectra[a], bins);
    }
    d_take(index, std::move(slice));
}

//! Moves to the next window. What the current one lacks counts as zeros.
void band_splitter::slide()
{
    d_filled = 2 * d_windows.guard();
    for (samples& input : d_inputs)
        std::copy_n(&input[d_windows.hop()], d_filled, input.begin());
    ++d_window;
}

array_channelizer::array_channelizer(double sample_rate, span<const subband> subbands, int antennas)
    : d_splitter(sample_rate, subbands, antennas, [this](std::size_t index, const auto& slice) {
          append(index, *slice);
      })
{
    outputs.resize(subbands.size() * antennas);
    for (std::size_t index = 0; index < subbands.size(); ++index)
        d_synthesizers.emplace_back(d_splitter.filter(index));
}

void array_channelizer::append(std::size_t index, const subband_slice& slice)
{
    const std::size_t antennas = outputs.size() / d_synthesizers.size();
    for (std::size_t a = 0; a < antennas; ++a) {
        std::vector<cfloat>& out = outputs[index * antennas + a];
        const std::size_t held = out.size();
        out.resize(held + (slice.end - slice.first));
        d_synthesizers[index].synthesize(slice, a, &out[held]);
    }
}

} // namespace gr::aerocpm
