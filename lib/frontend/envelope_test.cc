// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/envelope_test.h"
#include "dsp/vector_ops.h"
#include <algorithm>
#include <array>

namespace gr::aerocpm {
namespace {

//! The filter round a peak is flat up to `flat_reach` signal bandwidths, and zero from
//! `full_reach`. A line may lie at one edge of the signal, and the filter must not clip the other
//! edge.
constexpr double flat_reach = 1.1, full_reach = 1.5;

//! The envelope is compared across a lag of this many symbols: long enough for a beat to change the
//! envelope, and too short for fading or the window to do so.
constexpr double lag_symbols = 2;
//! For the strongest peak, the lag cycles up to this many times `lag_symbols`. A fixed lag would
//! miss a beat between a tone and the fill whose period equals that lag.
constexpr std::size_t lag_range = 5;

//! A burst may fill only part of the frame, so the frame is judged in this many sections. The first
//! and last sections are skipped, because the window attenuates them too much.
constexpr std::size_t sections = 16;

//! A section holds a signal beside the line if the rest has this many times the noise's power.
constexpr double least_presence = 1.7;

//! A section with less than this share of the noise's power is silence.
constexpr double silent_share = 0.3;

//! A section in which the line has less than this share of its greatest power holds only leakage.
//! Next to a run of equal bits, that leakage would seem to beat with the data.
constexpr float present_share = 0.25F;

//! A section holds a burst's edge if the power round it changes by more than this factor.
constexpr float edge_ratio = 2;

std::size_t transform_size(std::ptrdiff_t reach, std::size_t frame)
{
    std::size_t size = 16 * sections;
    while (size < std::min(2 * reach * frame_spectrum::cell_bins, frame))
        size *= 2;
    return size;
}

//! Sums over the sections that hold a signal beside the line.
struct beat_sums {
    int present = 0, examined = 0; //!< Sections with a signal, and all sections examined.
    double beat = 0, scatter = 0;  //!< Sums of the envelope's excess variance, and of its square.
    //! Sums of the line's power times the rest's, and times the noise's.
    double with_rest = 0, with_noise = 0;
};

/* A notch on the signal's own fill would remove the whole signal. So with `needs_proof`, a peak is
 * foreign only if its beat has nearly the theoretical size and is statistically significant, and if
 * the signal beside the peak is either strong or present in most sections. */
envelope_test::verdict verdict_of(const beat_sums& sums, bool needs_proof)
{
    constexpr double least_beat = 1.75, most_beat = 4.5, deviations = 5, strong_presence = 4;
    using verdict = envelope_test::verdict;
    if (sums.present == 0)
        return verdict::alone;
    // The threshold is half way between the beats of a foreign line and of the signal's own.
    if (sums.beat <= sums.with_rest + sums.with_noise)
        return verdict::own;
    const bool is_clear =
        sums.beat > least_beat * sums.with_rest && sums.beat < most_beat * sums.with_rest &&
        sums.beat > deviations * std::sqrt(sums.scatter) &&
        (sums.with_rest > strong_presence * sums.with_noise || 2 * sums.present > sums.examined);
    return is_clear || !needs_proof ? verdict::foreign : verdict::alone;
}

} // namespace

envelope_test::envelope_test(const wanted_signal& wanted, const frame_spectrum& spectrum)
    : d_reach(std::max(std::lround(std::min(full_reach * wanted.bandwidth, 0.5) *
                                   static_cast<double>(spectrum.cells())),
                       4L)),
      d_takes_all(2 * static_cast<std::size_t>(d_reach) >= spectrum.cells()),
      d_inverse(transform_size(d_reach, spectrum.size()), fft::inverse),
      d_lag(std::clamp<std::size_t>(
          std::lround(lag_symbols * wanted.symbol_samples * static_cast<double>(d_inverse.size()) /
                      static_cast<double>(spectrum.size())),
          1,
          d_inverse.size() / sections)),
      d_line(d_inverse.size()),
      d_rest(d_inverse.size()),
      d_window_energies(sections)
{
    for (std::size_t i = 0; i < spectrum.size(); ++i)
        d_window_energies[i * sections / spectrum.size()] +=
            spectrum.window()[i] * spectrum.window()[i];
}

float envelope_test::band_weight(std::ptrdiff_t distance) const
{
    if (d_takes_all)
        return 1;
    const double place =
        full_reach * std::abs(static_cast<double>(distance)) / static_cast<double>(d_reach);
    return static_cast<float>(std::min((full_reach - place) / (full_reach - flat_reach), 1.0));
}

envelope_test::verdict envelope_test::judge(frame_spectrum& spectrum,
                                            span<const float> gains,
                                            const spectral_peak& peak,
                                            float noise,
                                            bool needs_proof,
                                            bool is_strongest)
{
    constexpr auto cell_bins = static_cast<std::ptrdiff_t>(frame_spectrum::cell_bins);
    // The scale gives the line a power near 1, which keeps the fourth powers in a float's range.
    const float unit = 1 / (static_cast<float>(spectrum.size()) * std::sqrt(peak.excess));
    const span<const cfloat> bins = spectrum.bins();
    const span<cfloat> in = d_inverse.in();
    double noise_power = 0;
    for (const bool of_line : { true, false }) {
        std::fill(in.begin(), in.end(), cfloat());
        for (std::ptrdiff_t distance = -d_reach; distance < d_reach; ++distance) {
            const std::ptrdiff_t cell = peak.top + distance;
            if ((cell >= peak.first && cell < peak.end) != of_line)
                continue;
            const float weight = band_weight(distance) * circular(gains, cell);
            noise_power += of_line ? 0 : weight * weight * noise / peak.excess;
            for (std::ptrdiff_t k = 0; k < cell_bins; ++k)
                circular(in, distance * cell_bins + k) =
                    unit * weight * circular(bins, cell * cell_bins + k);
        }
        const span<cfloat> part = d_inverse.execute();
        std::copy(part.begin(), part.end(), (of_line ? d_line : d_rest).begin());
    }

    // If a is independent of b, var |a + b|^2 exceeds var |b|^2 by 2 |a|^2 |b|^2. If a + b has a
    // constant envelope but for noise n, it does so by at most 2 |a|^2 |n|^2.
    const std::size_t length = d_line.size() / sections;
    const std::size_t stride = spectrum.size() / d_line.size();
    const float* const window = spectrum.window().data();
    std::array<float, sections> powers{};
    std::array<float, sections> lines{};
    for (std::size_t section = 0; section < sections; ++section) {
        for (std::size_t i = section * length; i < (section + 1) * length; ++i)
            powers[section] += std::norm(d_line[i] + d_rest[i]);
        powers[section] /= d_window_energies[section];
        lines[section] = energy({ &d_line[section * length], length }) / d_window_energies[section];
    }
    const float strongest_line = *std::max_element(lines.begin() + 1, lines.end() - 1);
    // The noise was measured over the whole frame, of which some may be digital silence.
    double heard = 1e-9;
    double whole = 0;
    for (std::size_t section = 0; section < sections; ++section) {
        const bool silent =
            powers[section] * static_cast<double>(stride) < silent_share * noise_power;
        heard += silent ? 0 : d_window_energies[section];
        whole += d_window_energies[section];
    }
    noise_power *= whole / heard;

    beat_sums sums;
    const std::size_t longest_lag = is_strongest ? std::min(lag_range * d_lag, length) : d_lag;
    std::size_t lag = d_lag;
    for (std::size_t section = 1; section + 1 < sections; ++section) {
        // A burst's edge also changes the envelope, and must not count as a beat.
        const auto [least, most] =
            std::minmax({ powers[section - 1], powers[section], powers[section + 1] });
        if (most > edge_ratio * least || lines[section] < present_share * strongest_line)
            continue;
        float ripple = 0;
        double scatter = 0;
        float with_rest = 0;
        float with_window = 0;
        for (std::size_t i = section * length; i < (section + 1) * length; ++i) {
            const std::size_t j = i - lag;
            lag = lag < longest_lag ? lag + 1 : d_lag;
            const float both = std::norm(d_line[i] + d_rest[i]) - std::norm(d_line[j] + d_rest[j]);
            const float rest = std::norm(d_rest[i]) - std::norm(d_rest[j]);
            const float line = std::norm(d_line[i]) - std::norm(d_line[j]);
            const float excess = (both * both - rest * rest - line * line) / 2;
            ripple += excess;
            scatter += static_cast<double>(excess) * excess;
            with_rest += std::norm(d_line[i]) * std::norm(d_rest[i]);
            with_window += std::norm(d_line[i]) * window[i * stride] * window[i * stride];
        }
        const double with_noise = with_window * noise_power;
        sums.examined += 1;
        if (with_rest > least_presence * with_noise) {
            sums.present += 1;
            sums.beat += ripple;
            sums.scatter += scatter;
            sums.with_rest += with_rest;
            sums.with_noise += with_noise;
        }
    }
    return verdict_of(sums, needs_proof);
}

} // namespace gr::aerocpm
