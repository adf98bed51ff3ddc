// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/blind_start.h"
#include "serial/psp/parameter_search.h"
#include "serial/psp/search_budget.h"

namespace gr::aerocpm {

/*! Blind acquisition: searches the band for the waveform, one window of symbols at a time.
 *
 * Each antenna's spectrum suggests a few frequencies. Where the envelope is steadier than noise,
 * the window's first burst is searched for the signal's parameters. A band that stands out but does
 * not fit well is searched again behind blind equalisers.
 */
class signal_search
{
public:
    //! The window's length in symbols, enough to tell a signal near threshold from noise.
    static constexpr std::size_t window = 256;

    //! The search stays within `band`, which the caller may change later.
    signal_search(const waveform& shape, const search_band& band, const sample_history& history);

    //! Searches the window whose middle is at `position`, as far as it lies within the gate.
    std::optional<acquisition_result> search(double position, time_gate gate);
    //! Like search(), where a signal is known to be present, so the mean is not taken for DC.
    std::optional<acquisition_result> search_occupied(double position, time_gate gate);

    //! True if the last search has left a band for search_equalized() to try.
    bool suspects_echoes() const { return d_echo_candidate.has_value(); }
    void drop_echo_candidate() { d_echo_candidate.reset(); }
    //! How far search_equalized() reads beyond the window's middle, in symbols.
    double echo_reach() const;
    //! Searches behind blind equalisers, and returns the better of that result and `plain`.
    std::optional<acquisition_result> search_equalized(std::optional<acquisition_result> plain);
    //! Runs search_equalized() on a signal that is being tracked.
    std::optional<acquisition_result>
    reacquire(std::size_t antenna, double position, double frequency);

    //! The frequency of a strong modulated signal, if the last search has met one.
    std::optional<double> signal_seen() const { return d_signal_seen; }

    //! True if the last search has met a strong signal with a steady envelope, modulated or not.
    bool carrier_seen() const { return d_carrier_seen; }

    //! Records that the latest result was a true lock.
    void accept() { d_budget.reset(); }
    //! Records that the latest result was a false lock, which took `work` to expose.
    void reject(double work) { d_budget.charge(search_budget::stated, work); }

    std::int64_t margin() const { return d_source.margin(); }

    //! Takes over a tracker's DC offsets. The search estimates DC only between bursts.
    void take_dc(const channel_state& from);

    void restart();

private:
    struct echo_candidate {
        std::size_t antenna;
        double position, frequency;
        time_gate gate;
    };

    void probe(double position, double frequency);
    void reconsider_dc(std::size_t antenna, double position, double frequency);
    //! Cuts d_probe down to its first burst, and narrows the source's gate to it.
    parameter_search::request isolate_burst(double position, double frequency);
    std::optional<acquisition_result>
    try_frequency(std::size_t antenna, double position, double frequency, bool stands_out);
    std::optional<acquisition_result>
    try_burst(double position, double frequency, search_budget::band& known);
    bool train_on(acquisition_result& found);
    bool stays_steady(const parameter_search::request& asked);
    bool filter_steadies(const acquisition_result& found);
    void complete(acquisition_result& found);

    const waveform& d_shape;
    adaptive_equalizer d_source;
    std::vector<spectrum_scanner> d_scanners;
    parameter_search d_parameters;
    blind_start d_blind;
    search_budget d_budget;
    std::optional<echo_candidate> d_echo_candidate;
    std::optional<double> d_signal_seen;
    bool d_carrier_seen = false;
    std::vector<cfloat> d_probe;
};

} // namespace gr::aerocpm
