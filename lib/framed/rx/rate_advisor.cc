// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/rx/rate_advisor.h"

#include "stream/link_meter.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr double window_s = 0.5, least_spacing_s = 0.5e-3;
constexpr double decision_period_s = 0.02, report_period_s = 0.1;
//! The delay until advice takes effect: decoding, the uplink, the sender's queue and a segment.
constexpr double round_trip_s = 0.25;
//! A longer segment than this delays the advice twice: it holds up the change, and then keeps it.
constexpr double usual_segment_s = 0.06;
//! The share of the frames that may fade below a rung's threshold.
constexpr double outage = 0.005;
//! The scatter and bias of the SNR measurement look like a fade this deep, so it is added back.
constexpr double allowance_db = 0.4;
//! A rising SNR is extrapolated over only this share of the prediction horizon.
constexpr double rise_share = 0.4;
constexpr double hysteresis_db = 0.2;
//! Each change flushes the time interleaver, so a step up waits for this many interleaver spans.
constexpr double dwell_spans = 10;

// The outer loop raises the margin for each lost or slow frame. Iterations rise before frames fail,
// so most steps cost no data.
constexpr double step_for_loss_db = 0.1, step_for_effort_db = 0.02, most_margin_db = 12;
constexpr double effort_share = 0.5; // A frame is slow above this share of its iterations.
constexpr double margin_decay_s = 4;

} // namespace

rate_advisor::rate_advisor(std::vector<rung> ladder, double sample_rate, double segment_s)
    : d_ladder(std::move(ladder)),
      d_sample_rate(sample_rate),
      d_segment_s(segment_s)
{
}

void rate_advisor::add(const received_frame& frame, double span_s)
{
    if (frame.iterations == 0)
        return;
    if (std::exchange(d_capacity, frame.capacity) != frame.capacity)
        d_snr_db = decibels(std::exp2(frame.capacity) - 1);
    update_margin(frame, d_snr_db);
    decide({ frame.channel->position / d_sample_rate, d_snr_db }, span_s);
}

void rate_advisor::add(const channel_estimate& pilot, double span_s)
{
    decide({ pilot.position / d_sample_rate, decibels(std::exp2(pilot.capacity()) - 1) }, span_s);
}

void rate_advisor::update_margin(const received_frame& frame, double snr_db)
{
    const auto sent = std::find_if(d_ladder.begin(), d_ladder.end(), [&](const rung& each) {
        return each.coding_id == frame.coding->id();
    });
    // A frame whose header was lost may have been in another coding.
    if (sent == d_ladder.end() || frame.shed || frame.predicted ||
        snr_db - d_margin_db < sent->snr_db)
        return;
    if (!frame.content)
        d_margin_db += step_for_loss_db;
    else if (frame.iterations > effort_share * frame.coding->iterations())
        d_margin_db += step_for_effort_db;
    d_margin_db = std::min(d_margin_db, most_margin_db);
}

void rate_advisor::decide(sample now, double span_s)
{
    if (!d_window.empty() && now.time_s < d_window.back().time_s + least_spacing_s)
        return;
    d_window.push_back(now);
    while (d_window.front().time_s < now.time_s - window_s)
        d_window.pop_front();
    if (now.time_s < d_decided_s + decision_period_s)
        return;
    d_margin_db *= std::exp((d_decided_s - now.time_s) / margin_decay_s);
    d_decided_s = now.time_s;

    const double extra_s = span_s + std::max(d_segment_s - usual_segment_s, 0.0);
    const double snr_db = predict(round_trip_s + 2 * extra_s) - d_margin_db;
    const bool may_rise = now.time_s >= d_changed_s + dwell_spans * span_s;
    const std::size_t before = d_choice;
    d_choice = may_rise ? d_ladder.size() - 1 : before;
    while (d_choice > 0 &&
           snr_db < d_ladder[d_choice].snr_db + (d_choice > before ? hysteresis_db : 0))
        --d_choice;
    d_latest = { d_ladder[d_choice].name, snr_db };
    if (d_choice != before)
        d_changed_s = now.time_s;
    if (d_choice != before || now.time_s >= d_reported_s + report_period_s) {
        d_reported_s = now.time_s;
        d_report = d_latest;
    }
}

//! Predicts the SNR in dB at `horizon_s` from now: a least-squares line through the window, lowered
//! to the `outage` quantile of the fades below the line.
double rate_advisor::predict(double horizon_s) const
{
    // No rung survives a short dip below the safest rung's threshold, so such samples are left out.
    const sample& newest = d_window.back();
    std::vector<sample> usable;
    int recent_balance = 0;
    for (const sample& each : d_window) {
        const bool is_usable = each.snr_db >= d_ladder[0].snr_db;
        if (is_usable)
            usable.push_back({ each.time_s - newest.time_s, each.snr_db });
        if (each.time_s > newest.time_s - 2 * decision_period_s)
            recent_balance += is_usable ? 1 : -1;
    }
    if (recent_balance <= 0)
        return std::min(newest.snr_db, d_ladder[0].snr_db);

    const auto count = static_cast<double>(usable.size());
    double mean_s = 0;
    for (const sample& each : usable)
        mean_s += each.time_s / count;
    // The initial value regularises the fit, so that a short window cannot give a steep slope.
    double spread = count * decision_period_s * decision_period_s;
    double slope = 0;
    for (const sample& each : usable) {
        spread += (each.time_s - mean_s) * (each.time_s - mean_s);
        slope += (each.time_s - mean_s) * each.snr_db;
    }
    slope /= spread;
    std::vector<double> levels;
    levels.reserve(usable.size());
    for (const sample& each : usable)
        levels.push_back(each.snr_db - slope * each.time_s);
    const auto low = levels.begin() + static_cast<std::ptrdiff_t>(outage * count);
    std::nth_element(levels.begin(), low, levels.end());
    return *low + allowance_db + std::min(slope, rise_share * slope) * horizon_s;
}

} // namespace gr::aerocpm
