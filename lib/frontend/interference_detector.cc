// SPDX-License-Identifier: GPL-3.0-or-later
#include "frontend/interference_detector.h"
#include <algorithm>
#include <functional>
#include <utility>

namespace gr::aerocpm {
namespace {

//! A brief measurement has fewer independent bins in a cell, so its threshold is this much higher.
constexpr float brief_caution = 4;

//! A known interferer's envelope is tested again after this many frames.
constexpr int retest_frames = 16;
//! A peak is a known interferer if it has moved by at most this many cells.
constexpr std::ptrdiff_t same_cells = 2;
//! A peak that has grown by this factor in one frame is tested as a new interferer.
constexpr float same_growth = 30;
//! At most this many new peaks are tested in a frame, to bound the CPU time. Weaker peaks wait.
constexpr int most_tests = 6;
//! A peak is judged again with each of this many weaker peaks notched in turn.
constexpr std::size_t most_rivals = 2;
//! DC leaks into this many cells on each side.
constexpr std::ptrdiff_t dc_cells = 4;

} // namespace

interference_detector::interference_detector(const wanted_signal& wanted,
                                             const frame_spectrum& spectrum)
    : d_channel(wanted, spectrum.cells()),
      d_finder(wanted, spectrum.cells()),
      d_gains(spectrum.cells()),
      d_filtered(spectrum.cells()),
      d_may_be_fill(wanted.may_be_fill)
{
    if (wanted.symbol_samples > 0)
        d_envelope.emplace(wanted, spectrum);
}

std::ptrdiff_t interference_detector::distance(std::ptrdiff_t a, std::ptrdiff_t b) const
{
    const auto cells = static_cast<std::ptrdiff_t>(d_gains.size());
    return std::abs(((a - b + cells / 2) & (cells - 1)) - cells / 2);
}

//! Sets the gains to the channel filter's, and finds the peaks in the filtered spectrum.
std::vector<spectral_peak> interference_detector::find_peaks(const frame_spectrum& spectrum,
                                                             float caution)
{
    std::fill(d_gains.begin(), d_gains.end(), 1.0F);
    d_has_neighbour = d_channel.weigh(spectrum.power(), d_gains);
    if (!d_has_neighbour)
        return d_finder.find(spectrum.power(), caution);
    // Weighting the power by the gain, not its square, brings a neighbour down to the valley's
    // level and leaves no hole in the floor.
    std::transform(d_gains.begin(),
                   d_gains.end(),
                   spectrum.power().begin(),
                   d_filtered.begin(),
                   std::multiplies<>());
    return d_finder.find(d_filtered, caution);
}

bool interference_detector::suspects(const frame_spectrum& spectrum)
{
    return !find_peaks(spectrum, brief_caution).empty() || d_has_neighbour;
}

/* Two lines beat with each other, whichever is the foreign one. So a line that may be fill is
 * judged again with DC and each weaker line notched, which leaves only the data to beat with. */
envelope_test::verdict interference_detector::judge(frame_spectrum& spectrum,
                                                    const spectral_peak& peak,
                                                    const std::vector<spectral_peak>& found,
                                                    bool needs_proof)
{
    using verdict = envelope_test::verdict;
    const bool is_strongest = &peak == found.data();
    const auto weaker = span<const spectral_peak>(found).subspan(&peak - found.data() + 1);
    const float noise = d_finder.noise_near(peak.top, 2 * d_envelope->reach());
    verdict result = d_envelope->judge(spectrum, d_gains, peak, noise, needs_proof, is_strongest);
    const std::size_t retests = d_may_be_fill ? 1 + std::min(weaker.size(), most_rivals) : 0;
    for (std::size_t rival = 0; result == verdict::foreign && rival < retests; ++rival) {
        d_filtered = d_gains;
        for (std::ptrdiff_t cell = -dc_cells; cell < dc_cells; ++cell)
            circular(d_filtered, cell) *= distance(peak.top, 0) > dc_cells ? 0 : 1;
        if (rival > 0)
            d_finder.notch(weaker[rival - 1], d_filtered);
        result = d_envelope->judge(spectrum, d_filtered, peak, noise, needs_proof, is_strongest);
    }
    return result;
}

//! Notches the peaks that are not the wanted signal's. Returns whether any is undecided.
bool interference_detector::keep_foreign(frame_spectrum& spectrum,
                                         const std::vector<spectral_peak>& found)
{
    using verdict = envelope_test::verdict;
    const std::vector<known_peak> before = std::exchange(d_known, {});
    std::vector<std::ptrdiff_t> own;
    bool undecided = false;
    // If an undecided stronger line is in fact foreign, a weaker line may be the signal's fill.
    bool has_stronger_in_doubt = false;
    int tests = 0;
    for (const spectral_peak& peak : found) {
        const auto known = std::find_if(before.begin(), before.end(), [&](const known_peak& each) {
            return distance(each.top, peak.top) <= same_cells &&
                   peak.excess < same_growth * each.excess;
        });
        const bool is_known = known != before.end();
        int age = is_known ? known->age + 1 : retest_frames;
        if (age >= retest_frames) {
            // Near one of the signal's own lines, the envelope has just been found to be constant.
            const auto is_beside = [&](std::ptrdiff_t top) {
                return distance(top, peak.top) < d_envelope->reach() / 2;
            };
            if (std::any_of(own.begin(), own.end(), is_beside) ||
                (!is_known && has_stronger_in_doubt) || (++tests > most_tests && !is_known))
                continue;
            const verdict result = judge(spectrum, peak, found, d_may_be_fill && !is_known);
            if (result == verdict::own)
                own.push_back(peak.top);
            undecided = undecided || result == verdict::alone;
            has_stronger_in_doubt |= d_may_be_fill && result == verdict::alone && !is_known;
            if (result == verdict::own || (result == verdict::alone && !is_known))
                continue;
            age = 0;
        }
        d_known.push_back({ peak.top, peak.excess, age });
        d_peaks.push_back(peak);
        d_finder.notch(peak, d_gains);
    }
    return undecided;
}

interference_detector::finding interference_detector::detect(frame_spectrum& spectrum)
{
    const std::vector<spectral_peak> found = find_peaks(spectrum, 1);
    d_peaks.clear();
    bool undecided = false;
    if (d_envelope) {
        undecided = keep_foreign(spectrum, found);
    } else {
        d_peaks = found;
        for (const spectral_peak& peak : found)
            d_finder.notch(peak, d_gains);
    }
    return { d_has_neighbour || !d_peaks.empty(), undecided };
}

void interference_detector::narrow(const frame_spectrum& spectrum)
{
    for (const spectral_peak& peak : find_peaks(spectrum, 1)) {
        const auto contains = [&](const spectral_peak& wide) {
            return distance(peak.top, (wide.first + wide.end) / 2) <= (wide.end - wide.first) / 2;
        };
        if (std::any_of(d_peaks.begin(), d_peaks.end(), contains))
            d_finder.notch(peak, d_gains);
    }
}

} // namespace gr::aerocpm
