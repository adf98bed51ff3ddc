// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "unframed/burst_edge.h"
#include "unframed/kalman_filter.h"
#include "unframed/parameter_search.h"
#include "util/executor.h"

#include <deque>

namespace gr::aerocpm {

/*! Tracks a signal from where it was acquired to its end, forwards or backwards.
 *
 * Kalman filters predict the timing and frequency of a batch of windows. The windows are detected
 * side by side, and their measured errors update the filters. The batch doubles while the
 * predictions hold. Where one fails, the batch shrinks and that window is detected again, unless a
 * gap has ended the burst. The decisions also teach the equaliser that the windows come through.
 * While a signal without echoes stays steady, several batches are predicted at once, each for any
 * thread.
 */
class burst_tracker
{
public:
    //! `direction` is 1, or -1 for the symbols before the acquisition, last bit first.
    burst_tracker(const waveform& shape,
                  const sample_history& history,
                  executor& workers,
                  int direction);

    //! Forgets any earlier signal.
    void start(const acquisition_result& found);

    //! Where the next batch begins, and where it ends with all that it reads.
    double position() const { return position_of(d_now.next); }
    double needs() const
    {
        return position_of(d_now.next + batches_due() * d_now.batch + look_ahead);
    }
    double position_of(std::size_t symbol) const
    {
        return d_now.sync.timing.at(static_cast<double>(symbol));
    }

    //! Goes through a batch, or its first windows, and appends the LLRs that are the burst's.
    void advance(std::vector<float>& llrs);

    //! The signal has ended, or the lock is false: it has fitted slightly wrongly for long.
    bool over() const { return d_now.edge.over() || d_now.misfit > 1; }
    void close(std::vector<float>& llrs) { d_now.edge.close(llrs); }

    bool locked() const { return d_now.locked; }
    double esn0() const { return d_now.esn0; }
    //! At one antenna.
    double power() const;
    double frequency() const { return d_now.sync.frequency.at(static_cast<double>(d_now.next)); }
    double symbol_samples() const { return d_now.sync.timing.slope(); }
    double h_scale() const { return d_now.sync.h_scale; }
    const adaptive_equalizer& source() const { return d_source; }

    //! The LLRs that would follow if the stream ended at that position. It changes nothing.
    std::vector<float> rehearse_end(double end);

private:
    //! In symbols: twice the lead-in, which every window pays for.
    static constexpr std::size_t shortest = 128;
    //! After a window that fails, it reads two more.
    static constexpr std::size_t look_ahead = 2 * shortest + 2 * window_demodulator::lead_out;

    // The errors within which a window counts as predicted. Each keeps the phase error of the
    // survivors' carriers near 0.15 rad.
    static constexpr double allowed_timing = 0.05;    //!< symbols
    static constexpr double allowed_frequency = 0.03; //!< turns a symbol, times the loop's gain
    static constexpr double allowed_h = 0.07;         //!< times the gain's root, over the swing

    //! The batch grows once the filters have settled, after this many shortest windows. An
    //! unpredicted error is taken to have built up over as many.
    static constexpr std::size_t settling_windows = 4;
    //! A window is held to no higher Es/N0 than this.
    static constexpr double clean_esn0 = 500;
    //! A bad window with a lower Es/N0 than this may be noise alone.
    static constexpr double faded_esn0 = 3;

    struct sync_state {
        kalman_filter timing, frequency;
        double h_scale = 1, h_weight = 0;
        double step_symbol = -HUGE_VAL, step_size = 0; //!< the latest step in frequency
    };

    struct burst_state {
        sync_state sync;
        std::size_t parity = 0;
        burst_edge edge;
        float gain = 0; //!< of the survivors' carrier loops
        std::array<float, carrier_gains.size()> prediction_errors{};
        std::size_t next = 0;                            //!< symbols done
        std::size_t batch = shortest, window = shortest; //!< in symbols
        std::size_t longest_batch = 0;
        std::size_t steady_batches = 0; //!< in a row
        std::size_t learned = 0;        //!< where the equaliser last did
        bool locked = true;
        double esn0 = 0;
        float misfit = 0;
    };

    //! A batch's windows, and where they were taken to be.
    struct batch_state {
        window_demodulator demodulator;
        std::array<placement, window_demodulator::lanes> placed{};
    };

    bool is_steady() const;
    bool may_skim() const;
    const resampler* plain_antenna() const;
    void detect_ahead(batch_state& batch, std::size_t first, std::size_t lanes) const;
    std::size_t batches_due() const;
    void
    load(batch_state& batch, const sync_state& sync, std::size_t first, std::size_t lanes) const;
    bool go_through(std::size_t lanes, std::vector<float>& llrs);
    window_demodulator& demodulator() const { return d_batch->demodulator; }
    placement& placed(std::size_t lane) const { return d_batch->placed[lane]; }
    placement place(const sync_state& sync, std::size_t first) const;
    void detect(const sync_state& sync, std::size_t lanes, float gain);
    void choose_frequency(float gain);
    bool as_predicted(const window_report& report) const;
    void update(sync_state& sync, const window_report& report, std::size_t lane) const;
    bool is_like(std::size_t lane, std::size_t measured) const;
    void skim(const window_report& last, std::size_t lane, std::vector<float>& llrs);
    void choose_carrier_loop();
    void accept(const window_report& report, std::size_t lane, std::vector<float>& llrs);
    void teach_equalizer(std::size_t lane, bool urgent);
    void recover(std::vector<float>& llrs);
    bool end_at_gap(span<const float> powers, std::vector<float>& llrs);
    std::optional<sync_state> fit_step();
    std::optional<sync_state> fit_errors();
    float llr_scale(const window_report& report) const;
    void scale_llrs(const window_report& report,
                    std::size_t lane,
                    std::ptrdiff_t first,
                    std::size_t symbols);

    const waveform& d_shape;
    adaptive_equalizer d_source;
    int d_direction;
    //! The first of the carrier_gains that it may use, and the one that it starts with. With M = 4,
    //! a wide loop lets wrong paths fit.
    std::size_t d_widest_loop = 0, d_first_loop;
    executor& d_workers;
    std::deque<batch_state> d_batches;
    batch_state* d_batch; //!< the one in hand
    burst_state d_now;
    std::vector<float> d_llrs;
    std::vector<cfloat> d_probe;
    source_scratch d_scratch;
};

} // namespace gr::aerocpm
