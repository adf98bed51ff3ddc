// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/psp/batch_scheduler.h"

#include "serial/psp/psp_detector.h"

namespace gr::aerocpm {
namespace {

//! At most this many batches are detected at once, spanning at most `longest_lead_s` of signal.
constexpr std::size_t most_batches = 8;
constexpr double longest_lead_s = 3e-3;
//! One more batch is detected at once after each run of this many steady batches.
constexpr std::size_t steady_batches_per_step = 4;
//! A failed prediction divides the batch's length by this factor.
constexpr std::size_t shrink = 4;
//! The longest allowed batch halves above this `movement`, and doubles below a quarter of it.
constexpr float most_movement = 0.015F;

} // namespace

batch_scheduler::batch_scheduler(const waveform& shape)
    : d_limit(longest_batch_bits / shape.bits),
      d_longest(d_limit),
      d_longest_lead(static_cast<std::size_t>(longest_lead_s * shape.symbol_rate))
{
}

std::size_t batch_scheduler::lanes() const
{
    return std::min(d_batch / shortest, psp_detector::lanes);
}

std::size_t batch_scheduler::batches() const
{
    return std::clamp<std::size_t>(
        std::min(d_steady_batches / steady_batches_per_step, d_longest_lead / d_batch),
        1,
        most_batches);
}

void batch_scheduler::succeed(bool has_settled, bool is_plain)
{
    d_batch = std::min(has_settled ? 2 * d_batch : d_batch, d_limit);
    d_steady_batches = is_plain && is_longest() ? d_steady_batches + 1 : 0;
}

void batch_scheduler::fail()
{
    d_batch = std::max(d_batch / shrink, shortest);
    d_steady_batches = 0;
}

void batch_scheduler::restart()
{
    d_batch = shortest;
    d_steady_batches = 0;
}

void batch_scheduler::limit_by(float movement)
{
    if (movement > most_movement)
        d_limit = std::max(d_batch / 2, shortest);
    else if (movement < most_movement / 4 && d_batch == d_limit)
        d_limit = std::min(2 * d_limit, d_longest);
}

} // namespace gr::aerocpm
