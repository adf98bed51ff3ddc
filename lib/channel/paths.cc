// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/paths.h"

#include "channel/noise.h"
#include "dsp/fft.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>

namespace gr::aerocpm {
namespace {

constexpr int paths_in_cluster = 20;

//! Scattered paths: delays fall off exponentially from the start, and angles are uniform.
struct cluster {
    double power;
    double start_s, slope_s, length_s;
    double first_degree, last_degree;
};

struct scenario {
    std::string name;
    double speed_m_s;
    //! The direct path's share of the largest Doppler shift. Its power is what the clusters leave.
    double direct_doppler;
    std::vector<cluster> clusters;
    bool unit_power = false;
    multipath (*draw_rays)(splitmix64&) = nullptr; //!< If set, it replaces the fields above.
};

double scattered(double rice_db) { return 1 / (1 + std::pow(10, rice_db / 10)); }

double between(double low, double high, splitmix64& random)
{
    return low + (high - low) * random.uniform();
}

multipath draw_three_rays(splitmix64& random)
{
    const auto bounce = static_cast<float>(between(0.70, 0.96, random));
    const auto weak = static_cast<float>(between(0.02, 0.08, random));
    const float scale = 1 / std::sqrt(1 + bounce * bounce + weak * weak);
    return { { { 0, scale, 0 },
               { between(10e-9, 80e-9, random), scale * bounce * phasor(random.uniform()), 0 },
               { 155e-9, scale * weak * gaussian(random), 0 } } };
}

//! A flight line, with static echoes from hangars and parked aircraft.
multipath draw_flight_line(splitmix64& random)
{
    constexpr float near = 0.5F, far = 0.3F;
    const float scale = 1 / std::sqrt(1 + near * near + far * far);
    return { { { 0, scale, 0 },
               { between(150e-9, 500e-9, random), scale * near * phasor(random.uniform()), 0 },
               { between(600e-9, 1100e-9, random), scale * far * phasor(random.uniform()), 0 } } };
}

//! Two antennas on a turning aircraft. Their Doppler shifts differ by 30 Hz at 2.25 GHz.
multipath draw_beating_antennas(splitmix64& random)
{
    constexpr float second = 0.9F;
    const float scale = 1 / std::sqrt(1 + second * second);
    return { { { 0, scale, 0 }, { 0, scale * second * phasor(random.uniform()), 1 } }, 3.9972 };
}

const std::vector<scenario>& scenarios()
{
    static const std::vector<scenario> all{
        { "awgn", 0, 0, {} },
        { "parking", 5.5, 0, { { 1, 0, 1e-6, 7e-6, 0, 360 } }, true },
        { "parking-fading", 5.5, 0, { { 1, 0, 1e-6, 7e-6, 0, 360 } } },
        { "taxi", 15, 0.7, { { scattered(6.9), 0, 1e-6 / 9.2, 0.7e-6, 0, 360 } } },
        { "arrival", 150, 1, { { scattered(15), 0, 1e-6, 7e-6, -90, 90 } } },
        { "en-route", 440, 1, { { scattered(15), 33e-6, 1, 0, 178.25, 181.75 } } },
        { "rayleigh", 5.5, 0, { { 1, 0, 1, 0, 0, 360 } } },
        { "two-ray", 5.5, 0, { { 10.0 / 11, 0, 1, 0, 0, 360 }, { 1.0 / 11, 6e-6, 1, 0, 0, 360 } } },
        { "three-ray", 0, 0, {}, false, draw_three_rays },
        { "two-antenna", 0, 0, {}, false, draw_beating_antennas },
        { "flight-line", 0, 0, {}, false, draw_flight_line },
    };
    return all;
}

} // namespace

std::vector<std::string> channel_models()
{
    std::vector<std::string> names;
    for (const scenario& each : scenarios())
        names.push_back(each.name);
    return names;
}

multipath draw_multipath(const std::string& model, scatter_gains gains, splitmix64& random)
{
    const auto found = std::find_if(scenarios().begin(),
                                    scenarios().end(),
                                    [&](const scenario& each) { return each.name == model; });
    if (found == scenarios().end()) {
        std::string names;
        for (const std::string& name : channel_models())
            names += (names.empty() ? "" : ", ") + name;
        refuse("the channel model is '", model, "'; it must be one of ", names);
    }
    if (found->draw_rays != nullptr)
        return found->draw_rays(random);

    multipath channel{ {}, found->speed_m_s, found->unit_power };
    double direct_power = 1;
    for (const cluster& group : found->clusters)
        direct_power -= group.power;
    if (direct_power > 1e-9)
        channel.paths.push_back(
            { 0, static_cast<float>(std::sqrt(direct_power)), found->direct_doppler });
    for (const cluster& group : found->clusters) {
        const auto amplitude = static_cast<float>(std::sqrt(group.power / paths_in_cluster));
        const double mass = -std::expm1(-group.length_s / group.slope_s);
        for (int i = 0; i < paths_in_cluster; ++i)
            channel.paths.push_back(
                { group.start_s - group.slope_s * std::log1p(-random.uniform() * mass),
                  amplitude *
                      (gains == scatter_gains::equal ? phasor(random.uniform()) : gaussian(random)),
                  std::cos(between(group.first_degree, group.last_degree, random) * pi / 180) });
    }
    return channel;
}

void place_notch(const channel_spec& spec, multipath& channel)
{
    const bool has_notch = spec.notch_hz != channel_spec::off;
    if (!has_notch && spec.bounce_gain == 0 && spec.bounce_s == 0 && spec.notch_speed_hz == 0)
        return;
    if (spec.model != "three-ray")
        refuse("the bounce and the notch are settings of the model three-ray, not of ", spec.model);
    const float direct = std::abs(channel.paths[0].gain);
    path& bounce = channel.paths[1];
    if (in_range("bounce_s", spec.bounce_s, 0, 10e-6) > 0)
        bounce.delay_s = spec.bounce_s;
    if (in_range("bounce_gain", spec.bounce_gain, 0, 2) > 0)
        bounce.gain *= static_cast<float>(spec.bounce_gain) * direct / std::abs(bounce.gain);
    if (has_notch)
        bounce.gain = -std::abs(bounce.gain) *
                      phasor(in_range("notch_hz", spec.notch_hz, -1e9, 1e9) * bounce.delay_s);
    bounce.shift_hz = in_range(
        "notch_speed_hz", spec.notch_speed_hz, -spec.sample_rate / 100, spec.sample_rate / 100);
    float power = 0;
    for (const path& each : channel.paths)
        power += std::norm(each.gain);
    for (path& each : channel.paths)
        each.gain /= std::sqrt(power);
}

void frequency_response(const multipath& channel, double bandwidth_hz, span<cfloat> response)
{
    const std::vector<cfloat> flat(response.size(), 1);
    std::vector<cfloat> echo(response.size());
    std::fill(response.begin(), response.end(), cfloat());
    for (const path& each : channel.paths) {
        delay_spectrum(flat, each.delay_s * bandwidth_hz, each.gain, echo.data());
        blend(response, 1, echo.data(), 1, response.data());
    }
    if (channel.unit_power)
        scale(response,
              std::sqrt(static_cast<float>(response.size()) / energy(response)),
              response.data());
}

} // namespace gr::aerocpm
