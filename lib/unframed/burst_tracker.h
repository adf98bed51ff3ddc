// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_edge.h"
#include "unframed/drift_filter.h"
#include "unframed/signal_finder.h"

namespace gr::aerocpm {

/*! Follows a signal from a foothold to its end, forwards or backwards.
 *
 * It foretells the timing and frequency of a batch of stretches, detects them side by side, and
 * learns from their residues. The batch doubles while that works. Where it does not, the batch
 * shrinks, and the stretch is detected again with what it has shown.
 */
class burst_tracker
{
public:
    //! `direction` is 1, or -1 for the symbols before the foothold, last bit first.
    burst_tracker(stretch_reader& reader, const foothold& start, int direction);

    //! Where the next batch begins, and where it ends with all that it reads.
    double position() const { return position_of(d_next); }
    double needs() const { return position_of(d_next + d_batch + 2 * stretch_reader::lead_out); }
    double position_of(std::size_t symbol) const
    {
        return d_state.timing.at(static_cast<double>(symbol));
    }

    //! Goes through a batch, or its first stretches, and appends the LLRs that are the burst's.
    void advance(std::vector<float>& llrs);

    //! The signal has ended, or has been fitted slightly wrongly for long.
    bool over() const { return d_edge.over() || d_misfit > 1; }
    void close(std::vector<float>& llrs) { d_edge.close(llrs); }

    bool locked() const { return d_locked; }
    double esn0() const { return d_esn0; }
    double frequency() const { return d_state.frequency.at(static_cast<double>(d_next)); }
    double symbol_samples() const { return d_state.timing.slope(); }
    double h_scale() const { return d_state.h_scale; }

private:
    static constexpr std::size_t shortest = 128;

    struct belief {
        drift_filter timing, frequency;
        double h_scale, h_weight;
    };

    placement place(const belief& state, std::size_t first) const;
    void detect(const belief& state, std::size_t lanes, float gain);
    void choose_frequency(float gain);
    bool foretold(const stretch_report& report) const;
    void learn(belief& state, const stretch_report& report, std::size_t lane) const;
    void try_again(std::vector<float>& llrs);
    void accept(const stretch_report& report, std::size_t lane, std::vector<float>& llrs);

    stretch_reader& d_reader;
    std::size_t d_parity;
    belief d_state;
    burst_edge d_edge;
    std::size_t d_next = 0;
    std::size_t d_batch = shortest, d_length = shortest;
    std::array<placement, survivor_detector::lanes> d_used{};
    std::array<float, carrier_gains.size()> d_errors{};
    //! Of the carrier_gains, the first that it may use. Dense paths need a steady carrier.
    std::size_t d_quickest;
    float d_gain;
    bool d_locked = true;
    double d_esn0 = 0;
    float d_misfit = 0;
    std::vector<float> d_llrs;
};

} // namespace gr::aerocpm
