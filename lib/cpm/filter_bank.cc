// SPDX-License-Identifier: GPL-3.0-or-later
#include "cpm/filter_bank.h"

#include "dsp/filter_ops.h"
#include "dsp/vector_ops.h"
#include "util/check.h"

#include <algorithm>
#include <numeric>

namespace gr::aerocpm {
namespace {

using vector = std::vector<std::complex<double>>;

//! The first filter holds the energy that all waveforms share. The bank may leave out this share of
//! the remaining energy.
constexpr double negligible_share = 0.02;

double squared_length(const vector& x)
{
    return std::accumulate(
        x.begin(), x.end(), 0.0, [](double sum, auto value) { return sum + std::norm(value); });
}

//! The mean of s s^H over the waveforms s, with a trace of one.
vector covariance_of(const trellis& sampled, std::size_t n)
{
    vector covariance(n * n);
    const auto count = static_cast<double>(n * sampled.sections.size() * sampled.edges());
    for (const trellis::section& section : sampled.sections) {
        const auto* s = reinterpret_cast<const cfloat*>(section.points.data());
        for (int e = 0; e < sampled.edges(); ++e, s += n)
            for (std::size_t i = 0; i < n * n; ++i)
                covariance[i] += std::complex<double>(s[i / n] * std::conj(s[i % n])) / count;
    }
    return covariance;
}

//! Finds the strongest eigenvector and its eigenvalue by power iteration, and deflates the matrix.
std::pair<vector, double> take_component(vector& matrix, std::size_t n)
{
    vector x(n);
    for (std::size_t i = 0; i < n; ++i)
        x[i] = std::polar(1.0 + static_cast<double>(i), static_cast<double>(i * i));
    double value = 0;
    for (int round = 0; round < 200; ++round) {
        vector y(n);
        for (std::size_t i = 0; i < n * n; ++i)
            y[i / n] += matrix[i] * x[i % n];
        value = std::sqrt(squared_length(y)) + 1e-300;
        std::transform(y.begin(), y.end(), x.begin(), [&](auto v) { return v / value; });
    }
    for (std::size_t i = 0; i < n * n; ++i)
        matrix[i] -= value * x[i / n] * std::conj(x[i % n]);
    return { x, value };
}

std::vector<cfloat> principal_filters(const trellis& sampled, std::size_t n, std::size_t filters)
{
    vector covariance = covariance_of(sampled, n);
    std::vector<cfloat> found;
    double left = 1;
    double enough = 1e-6; // Below this energy, eigenvectors are rounding errors.
    while (found.size() < n * (filters > 0 ? std::min(filters, n) : n) && left > enough) {
        const auto [component, value] = take_component(covariance, n);
        left -= value;
        if (found.empty() && filters == 0)
            enough = std::max(enough, negligible_share * left);
        for (const auto x : component)
            found.emplace_back(x * std::sqrt(static_cast<double>(n)));
    }
    return found;
}

// Rotates a filter so that mirrored edges give conjugate outputs, which saves the SISO half its
// products. An edge's mirror has every symbol negated, so it leaves the mirrored state.
void mirror_outputs(const trellis& sampled, span<cfloat> filter)
{
    const auto* const waves = reinterpret_cast<const cfloat*>(sampled.sections[0].points.data());
    const auto output = [&](int edge) {
        cfloat sum = 0;
        for (std::size_t i = 0; i < filter.size(); ++i)
            sum += waves[edge * filter.size() + i] * std::conj(filter[i]);
        return sum;
    };
    // The label of the last symbol is all ones if natural, and a one and then zeros if Gray-coded.
    const int order = 1 << sampled.input_bits;
    const auto& edges = sampled.sections[0].edges;
    const bool is_gray = edges[order / 2].to % order == order - 1;
    const int mirrored_label = is_gray ? order / 2 : order - 1;
    cfloat products = 0;
    for (int e = 0; e < sampled.edges(); ++e)
        products += output(e) * output((sampled.edges() - 1 - e) ^ (order - 1) ^ mirrored_label);
    const cfloat turn = std::polar(1.0F, std::arg(products) / 2);
    for (cfloat& tap : filter)
        tap *= turn;
}

} // namespace

filter_bank::filter_bank(cpm_trellis sampled, int filters)
    : d_machine(std::move(sampled.machine)),
      d_samples(d_machine.dimensions / 2)
{
    in_range("matched_filters", filters, 0, trellis::max_dimensions / 2.0);
    if (d_samples == 1)
        return;
    d_filters = principal_filters(d_machine, d_samples, filters);
    for (std::size_t first = 0; first < d_filters.size(); first += d_samples)
        mirror_outputs(d_machine, { &d_filters[first], d_samples });
    const std::size_t outputs = 2 * d_filters.size() / d_samples;
    const std::size_t row = ceil_div(outputs, matrix_group) * matrix_group;
    d_matrix.resize(2 * d_samples * row);
    for (std::size_t i = 0; i < d_filters.size(); ++i) {
        float* const from_real = &d_matrix[2 * (i % d_samples) * row + 2 * (i / d_samples)];
        float* const from_imaginary = from_real + row;
        from_real[0] = from_imaginary[1] = d_filters[i].real();
        from_imaginary[0] = d_filters[i].imag();
        from_real[1] = -d_filters[i].imag();
    }

    d_machine.dimensions = static_cast<int>(outputs);
    std::vector<float> scratch;
    for (trellis::section& section : d_machine.sections) {
        const span<const float> points = project(
            { reinterpret_cast<const cfloat*>(section.points.data()), section.points.size() / 2 },
            scratch);
        section.points.clear();
        for (const float x : points)
            section.points.push_back(std::clamp(x / static_cast<float>(d_samples), -1.0F, 1.0F));
    }
    d_lag = sampled.lag;
}

span<const float> filter_bank::project(span<const cfloat> weighted,
                                       std::vector<float>& scratch) const
{
    if (d_samples == 1)
        return as_floats(weighted);
    const std::size_t dimensions = d_machine.dimensions;
    const std::size_t count = weighted.size() / d_samples * dimensions;
    scratch.resize(count + matrix_group);
    const auto filter = [&](span<const cfloat> samples, std::size_t first_step) {
        transform_vectors(as_floats(samples),
                          2 * d_samples,
                          d_matrix.data(),
                          dimensions,
                          &scratch[first_step * dimensions]);
    };
    const span<const cfloat> lagged = weighted.subspan(std::min(d_lag, weighted.size()));
    const std::size_t whole = lagged.size() / d_samples * d_samples;
    filter(lagged.first(whole), 0);
    if (d_lag > 0) { // The last steps reach beyond the samples.
        std::vector<cfloat> last(lagged.begin() + whole, lagged.end());
        last.resize(weighted.size() - whole);
        filter(last, whole / d_samples);
    }
    return { scratch.data(), count };
}

void filter_bank::expand(span<const float> points, cfloat* out) const
{
    const span<const cfloat> outputs(reinterpret_cast<const cfloat*>(points.data()),
                                     points.size() / 2);
    if (d_samples == 1) {
        std::copy(outputs.begin(), outputs.end(), out);
        return;
    }
    const cfloat* const end = out + outputs.size() * d_samples / (d_filters.size() / d_samples);
    out = std::fill_n(out, std::min<std::size_t>(d_lag, end - out), cfloat(1));
    for (const cfloat* y = outputs.begin(); out < end; out += d_samples) {
        const std::size_t count = std::min<std::size_t>(d_samples, end - out);
        std::fill_n(out, count, cfloat());
        for (std::size_t first = 0; first < d_filters.size(); first += d_samples, ++y)
            for (std::size_t i = 0; i < count; ++i)
                out[i] += *y * d_filters[first + i];
    }
}

} // namespace gr::aerocpm
