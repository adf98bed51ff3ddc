// SPDX-License-Identifier: GPL-3.0-or-later
//
// Prints a digest of each trellis kernel's output on the instruction set that is named. The
// kernels work in integers, so every CPU must print the same. tools/check-arm.sh compares them.
#include "cpm/modulator.h"
#include "fec/convolutional.h"
#include "trellis/siso.h"
#include "util/random.h"

#include <iostream>
#include <numeric>

using namespace gr::aerocpm;

namespace {

constexpr std::size_t steps = 203;
constexpr std::size_t codewords = 32;

std::uint64_t digest(const trellis& machine, boundary ends, const std::string& instruction_set)
{
    siso decoder(machine, steps, ends, { false, instruction_set });
    lane_array llrs(steps * machine.soft_bits, decoder.lanes());
    lane_array posteriors(steps * machine.input_bits, decoder.lanes());
    lane_array decisions(ceil_div(posteriors.rows(), 16) + 1, decoder.lanes());
    std::vector<std::int32_t> rows(llrs.rows());
    std::iota(rows.begin(), rows.end(), 0);

    splitmix64 random(1);
    const auto small = [&] {
        return static_cast<std::int16_t>(static_cast<int>(random.next() % 61) - 30);
    };
    std::uint64_t total = 0;
    const auto add = [&](std::int64_t value) { total = splitmix64(total + value).next(); };
    std::vector<float> values(steps * machine.dimensions);
    for (std::size_t first = 0; first < codewords; first += decoder.lanes()) {
        for (std::size_t lane = 0; lane < decoder.lanes(); ++lane) {
            std::generate(
                values.begin(), values.end(), [&] { return static_cast<float>(small()) / 4; });
            decoder.observe(lane, values);
            for (std::size_t row = 0; row < llrs.rows(); ++row)
                llrs.at(row, lane) = small();
        }
        decoder.run(llrs, rows, { &posteriors });
        lane_kernel(instruction_set)
            .decide(posteriors.data(),
                    posteriors.rows(),
                    static_cast<std::int16_t>(llr_unit),
                    decisions.data());
        decoder.run(llrs, rows, { nullptr, nullptr, true });
        for (std::size_t lane = 0; lane < decoder.lanes(); ++lane) {
            for (const lane_array* output : { &llrs, &posteriors, &decisions })
                for (std::size_t row = 0; row < output->rows(); ++row)
                    add(output->at(row, lane));
            decoder.read_means(lane, values);
            for (const float mean : values)
                add(std::lround(mean * 4096));
        }
    }
    return total;
}

void print_digests(const std::string& instruction_set)
{
    for (const cpm_spec& cpm : { cpm_spec(), cpm_spec{ 4, { 4, 5 }, 16, "rc", 2, 0.3, {}, 2 } })
        std::cout << "CPM of order " << cpm.order << ": "
                  << digest(cpm_modulator(cpm).make_trellis(), boundary::from_zero, instruction_set)
                  << '\n';
    for (const auto& generators : { std::vector{ 5, 7 }, { 2, 2, 3 }, { 0133, 0171 } }) {
        const convolutional_code code(steps, generators, false);
        std::cout << "code with generator " << generators[0] << ": "
                  << digest(code.machine(), boundary::tail_biting, instruction_set) << '\n';
    }
    const convolutional_code recursive(steps, { 5, 7 }, true);
    const convolutional_code lte(steps, { 015, 013 }, true);
    for (const trellis& machine :
         { recursive.machine(), recursive.observed_machine(), lte.observed_machine() })
        std::cout << "recursive code: " << digest(machine, boundary::terminated, instruction_set)
                  << '\n';
}

} // namespace

int main(int argc, char** argv)
{
    try {
        print_digests(argc > 1 ? argv[1] : "");
        return 0;
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
