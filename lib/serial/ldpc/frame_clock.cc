// SPDX-License-Identifier: GPL-3.0-or-later
#include "serial/ldpc/frame_clock.h"

namespace gr::aerocpm {
namespace {

// One frame's rms errors at the code's threshold, in bits and in cycles per bit.
double timing_deviation(double bits) { return 1 / std::sqrt(bits); }
double frequency_deviation(double bits) { return 0.6 / std::pow(bits, 1.5); }
constexpr double failed_frame_factor = 4;

//! An error of this many standard deviations is a real change, which the loops must follow fast.
constexpr double outlier_deviations = 8;

//! The timing filter's memory in frames: twice the longest batch that it must predict.
constexpr double timing_memory = 32;
constexpr double frequency_gain = 0.15, outlier_gain = 0.6;
//! The Doppler rate of an acceleration of 100 g at 6 GHz.
constexpr double most_drift_hz_s = 20e3;

} // namespace

frame_clock::frame_clock(const placement& first, std::size_t frame_bits, double air_bit_rate)
    : d_bits(static_cast<double>(frame_bits)),
      d_timing(first.position,
               first.step,
               timing_deviation(d_bits) * first.step,
               0.25 * first.step / d_bits,
               first.step / d_bits),
      d_frequency(first.frequency),
      d_most_drift(most_drift_hz_s / (air_bit_rate * air_bit_rate))
{
}

placement frame_clock::at(std::int64_t frame) const
{
    return { d_timing.at(static_cast<double>(frame) * d_bits),
             d_timing.slope(),
             d_frequency + d_drift * static_cast<double>(frame - d_latest) * d_bits,
             d_drift };
}

void frame_clock::update(std::int64_t frame, const placement& measured, bool decoded)
{
    const double bit = static_cast<double>(frame) * d_bits;
    const double roughness = decoded ? 1 : failed_frame_factor;
    const placement predicted = at(frame);
    const double deviation = roughness * timing_deviation(d_bits) * measured.step;
    if (const double error = measured.position - predicted.position;
        std::abs(error) > outlier_deviations * deviation)
        d_timing.inflate(error, 4 * d_bits);
    d_timing.update(bit, measured.position, 1 / (deviation * deviation), timing_memory * d_bits);

    const double error = measured.frequency - predicted.frequency;
    const bool is_outlier =
        std::abs(error) > outlier_deviations * roughness * frequency_deviation(d_bits);
    const double gain =
        std::max(is_outlier ? outlier_gain : frequency_gain, 1 / static_cast<double>(frame + 1));
    d_frequency = predicted.frequency + gain * error;
    d_drift = std::clamp(d_drift + gain * gain / 2 * error /
                                       (static_cast<double>(frame - d_latest) * d_bits),
                         -d_most_drift,
                         d_most_drift);
    d_latest = frame;
}

} // namespace gr::aerocpm
