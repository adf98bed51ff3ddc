// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/input_stage.h"
#include "serial/common/stream_synchronizer.h"
#include "stream/stream_source.h"
#include "util/executor.h"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::aerocpm {

/*! Turns IQ samples of an unframed waveform into LLRs, and estimates all that the spec leaves open.
 *
 * The caller's thread does the sequential work, and the executor's threads do the rest. A live
 * receiver's caller only conditions and queues the samples, and a task demodulates them. The output
 * does not depend on the threads, unless the receiver is live and falls behind. An exception in the
 * task is thrown by the next call.
 */
class bit_receiver
{
public:
    /*! \param live  when behind, drop samples rather than hold up a source that cannot wait. The
     *              burst then ends. This needs an executor with a thread. */
    explicit bit_receiver(const unframed_spec& spec,
                          std::shared_ptr<executor> workers = make_executor(0),
                          bool live = false,
                          int antennas = 1);
    ~bit_receiver();
    bit_receiver(const bit_receiver&) = delete;
    bit_receiver& operator=(const bit_receiver&) = delete;

    //! Takes samples as input_stage::read() does, and returns their number. A gap ends any burst.
    std::size_t read(sample_source& source);

    //! Takes `count` samples from each antenna. A null pointer stands for zeros.
    void push(span<const cfloat* const> inputs, std::size_t count)
    {
        stream_source source(inputs, count);
        read(source);
    }
    void push(span<const cfloat> samples)
    {
        const cfloat* const first = samples.data();
        push({ &first, 1 }, samples.size());
    }

    //! Says that the samples have paused. Afterwards collect() gives all the bits so far.
    void pause();

    //! Ends the stream. Afterwards collect() gives all the remaining bits.
    void finish();

    //! After finish(), makes the next sample the first of a new stream. The counters go on.
    void restart();

    //! Whether samples are still being demodulated, or bits are waiting to be collected.
    bool busy() const;

    //! The bits that are ready, in order. Waits up to `patience` for some.
    std::vector<bit_run> collect(std::chrono::microseconds patience = {});

    serial_stats stats() const;
    std::vector<burst_extent> take_bursts();
    input_stage& input() { return d_input; }
    //! Returns the first antenna's latest response, lowest frequency first. Any thread may call it.
    std::vector<cfloat> channel_response() const;
    double channel_span_hz() const { return d_channel_span_hz; }
    /*! Returns the detector's latest soft decisions in pairs, as I and Q with a mean power of one.
     *
     * A CPM's own samples show little, because they all lie on a circle. Any thread may call it.
     */
    std::vector<cfloat> equalized_symbols() const;

private:
    struct chunk {
        std::int64_t position; //!< Position in the stream of the chunk's first sample.
        std::size_t count;
        std::shared_ptr<const sample_page> page;
        std::optional<stream_break> break_before;
    };

    bit_receiver(const unframed_spec& spec,
                 const wanted_signal& wanted,
                 std::shared_ptr<executor> workers,
                 bool live,
                 int antennas);

    void hand_on();
    void interrupt(const stream_break& how);
    void enqueue(std::size_t count);
    void run_task();
    void demodulate(const chunk& next);
    void break_stream(std::int64_t position, const stream_break& how);
    void account(bit_run& run, const serial_stats& latest);
    void drain();
    void publish();
    void begin_stream(std::int64_t origin);
    void wait_until_idle();

    std::shared_ptr<executor> d_executor;
    bool d_queues;
    input_stage d_input;
    std::int64_t d_pushed = 0;           //!< Samples of this stream that have been queued or shed.
    std::optional<stream_break> d_break; //!< A break before the next chunk to be queued.

    unframed_spec d_spec;
    std::optional<double> d_accounted; //!< Position where the latest collected bit ends.
    std::uint64_t d_blocks_missed = 0; //!< Code blocks that were sent between bursts.
    bool d_has_ended = false;

    // Only the task uses the next four members, or the caller while there is no task.
    sample_history d_dequeued;
    sample_history& d_history; //!< The synchroniser's: d_dequeued, or without a queue the input's.
    std::int64_t d_origin = 0; //!< Position in the stream of the history's sample 0.
    std::unique_ptr<stream_synchronizer> d_synchronizer;
    const double d_channel_span_hz = d_synchronizer->stats().channel_span_hz;

    mutable std::mutex d_mutex;
    std::condition_variable d_progress;
    std::deque<chunk> d_queue;
    std::size_t d_queued = 0, d_queue_limit; //!< Both are in samples.
    bool d_has_task = false, d_shedding = false;
    std::exception_ptr d_failure;
    std::vector<bit_run> d_runs;
    std::vector<burst_extent> d_bursts;
    serial_stats d_stats;
    std::vector<cfloat> d_response;
    std::vector<float> d_soft_decisions;
    std::optional<double> d_signal_power;
    std::uint64_t d_samples_shed = 0;
};

} // namespace gr::aerocpm
