// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/blind_start.h"
#include "serial/psp/parameter_search.h"
#include "serial/psp/search_budget.h"

namespace gr::aerocpm {

/*! Blind acquisition: looks for the waveform in the band, a window of symbols at a time.
 *
 * Each antenna's spectrum suggests a few frequencies. Where the envelope there is steadier than
 * noise's, it searches the first burst of the window for the signal's parameters. Where a band
 * stands out and yet does not fit well, it tries again through filters that undo echoes.
 */
class signal_search
{
public:
    //! In symbols. It is long enough to tell a signal near threshold from noise.
    static constexpr std::size_t window = 256;

    //! It keeps to `band`, which the caller may move.
    signal_search(const waveform& shape, const search_band& band, const sample_history& history);

    //! Tries the window whose middle is at `position`, as far as it lies within the gate.
    std::optional<acquisition_result> look(double position, time_gate gate);
    //! The same where a signal is known to be, so that its mean is not taken for DC.
    std::optional<acquisition_result> look_again(double position, time_gate gate);

    //! Whether the last look has left a reason for look_through_echoes().
    bool suspects_echoes() const { return d_suspicion.has_value(); }
    void drop_suspicion() { d_suspicion.reset(); }
    //! How far beyond that window's middle it reads, in symbols.
    double echo_reach() const;
    //! Gives the better of what that look found and what it finds now.
    std::optional<acquisition_result> look_through_echoes(std::optional<acquisition_result> plain);
    //! The same for a signal that is being tracked.
    std::optional<acquisition_result>
    second_opinion(std::size_t antenna, double position, double frequency);

    //! If the last look has met a strong signal that is not a tone, its frequency.
    std::optional<double> met_signal() const { return d_met; }

    //! Whether it has met one with a steady envelope, tone or not.
    bool met_carrier() const { return d_met_carrier; }

    //! The latest result was a true lock.
    void accept() { d_budget.reset(); }
    //! It was a false one, which took this much work to find out.
    void reject(double work) { d_budget.charge(search_budget::stated, work); }

    std::int64_t margin() const { return d_source.margin(); }

    //! The search estimates each antenna's DC offset between bursts, and a tracker within them.
    void take_dc(const channel_state& from);

    void restart();

private:
    struct suspicion {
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
    std::optional<suspicion> d_suspicion;
    std::optional<double> d_met;
    bool d_met_carrier = false;
    std::vector<cfloat> d_probe;
    source_scratch d_scratch;
};

} // namespace gr::aerocpm
