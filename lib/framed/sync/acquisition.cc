// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/sync/acquisition.h"

#include "dsp/peak.h"
#include "dsp/vector_ops.h"

namespace gr::aerocpm {
namespace {

//! Returns the interpolated index of a circular sequence's peak. The upper half counts as negative.
double circular_peak(const std::vector<float>& power)
{
    const std::size_t size = power.size();
    const auto top =
        static_cast<std::size_t>(std::max_element(power.begin(), power.end()) - power.begin());
    const auto level = [&](std::size_t i) { return std::sqrt(power[i % size]); };
    return static_cast<double>(top) - (top < size / 2 ? 0 : static_cast<double>(size)) +
           parabola_peak(level(top + size - 1), level(top), level(top + 1));
}

} // namespace

acquisition::acquisition(const block_layout& layout)
    : d_layout(layout),
      d_reader(layout),
      d_padding(
          { static_cast<int>(layout.pilot_symbols), static_cast<int>(2 * layout.pilot_symbols) }),
      d_inverse(d_padding.fft_size(), fft::inverse),
      d_response(layout.pilot_symbols)
{
}

std::vector<float>
acquisition::profile(const sample_history& history, std::int64_t position, double cfo, chirp kind)
{
    // The earlier the window starts, the more a carrier offset smears the delay profile, so the
    // window leads by only a few samples.
    constexpr std::int64_t lead = 4;
    std::vector<float> power(d_inverse.size());
    for (std::size_t a = 0; a < history.antennas(); ++a) {
        auto window = history.view(a, position - lead, d_layout.pilot_body());
        // The blanker may mistake the chirp for a pulse as it sweeps through a peak of the channel.
        // Blanked samples are therefore restored, unless they would triple the energy.
        std::vector<cfloat> whole;
        if (const erasures& removed = history.erasures_of(a); !removed.blanked.empty()) {
            constexpr float most_energy_ratio = 3;
            whole.assign(window.begin(), window.end());
            removed.restore(position - lead, whole);
            if (energy(whole) < most_energy_ratio * energy(window))
                window = whole;
        }
        const cfloat dc = mean(window);
        d_reader.read(
            window.data(), kind, { dc, 0, cfo }, static_cast<double>(lead), d_response.data());
        const float total = energy(d_response) + 1e-30F;
        d_padding.scatter(d_response.data(), d_inverse.in().data());
        const auto taps = d_inverse.execute();
        for (std::size_t i = 0; i < taps.size(); ++i)
            power[i] += std::norm(taps[i]) / total / static_cast<float>(history.antennas());
    }
    return power;
}

acquisition::result acquisition::acquire(const sample_history& history, std::int64_t mark)
{
    // A carrier offset of a fraction of a subcarrier smears the delay profiles and biases the
    // estimate. Each round corrects most of the offset, so the next round is less biased.
    const auto detected = static_cast<double>(mark) - static_cast<double>(d_layout.pilot_period());
    const auto reach = static_cast<double>(d_layout.pilot_body()) / 4;
    result estimate{ detected, 0 };
    for (int round = 0; round < 3; ++round) {
        estimate = refine(history, estimate);
        estimate.position = std::clamp(estimate.position, detected - reach, detected + reach);
    }
    return estimate;
}

acquisition::result acquisition::refine(const sample_history& history, const result& guess)
{
    const std::int64_t pilot = std::llround(guess.position);
    const auto mark = pilot + static_cast<std::int64_t>(d_layout.pilot_period());
    const std::vector<float> down = profile(history, mark, guess.cfo, chirp::mark);
    const std::vector<float> up = profile(history, pilot, guess.cfo, chirp::pilot);

    // A carrier offset of one subcarrier delays the mark by one symbol and advances the pilot by
    // one. Cross-correlating the two delay profiles measures that shift, whatever the echoes.
    const std::size_t size = down.size();
    const auto widest = static_cast<std::size_t>(2 * max_offset * static_cast<double>(size));
    const float significant = std::min(4.0F, 0.5F * *std::max_element(down.begin(), down.end()));
    std::vector<float> match(size);
    for (std::size_t i = 0; i < size; ++i)
        if (down[i] > significant)
            for (std::size_t shift = size - widest; shift <= size + widest; ++shift)
                match[shift & (size - 1)] += down[i] * up[(i - shift) & (size - 1)];
    const double subcarriers = circular_peak(match) / 4;
    const double delay = circular_peak(down) / 2;
    return { static_cast<double>(pilot) + (delay - subcarriers) * d_layout.oversampling,
             guess.cfo + subcarriers / static_cast<double>(d_layout.pilot_body()) };
}

} // namespace gr::aerocpm
