// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/modulator.h"
#include "trellis/fixed_lag.h"
#include "trellis/path_detector.h"

namespace gr::aerocpm {

//! The spec at one sample a symbol, which is all that a subcarrier carries.
cpm_spec sampled_once(cpm_spec spec);

//! A CPM along each of many subcarriers, from one block to the next. Each starts in state 0.
class subcarrier_modulator
{
public:
    subcarrier_modulator(const cpm_spec& spec, std::size_t subcarriers);

    std::size_t block_bits() const { return d_states.size() * d_machine.input_bits; }
    void reset();
    //! From one bit a byte: those of the first subcarrier, then of the next.
    void modulate(const std::uint8_t* bits, cfloat* block);

private:
    trellis d_machine;
    std::vector<cfloat> d_tilt; //!< one period
    std::vector<int> d_states;
    std::size_t d_step = 0;
};

//! Its detector, with a subcarrier in each vector lane.
class subcarrier_detector
{
public:
    subcarrier_detector(const cpm_spec& spec, std::size_t subcarriers, detection method, int depth);
    subcarrier_detector(const subcarrier_detector&) = delete;
    subcarrier_detector& operator=(const subcarrier_detector&) = delete;

    //! Takes an equalised block and its subcarriers' variances, and appends any bits it decides.
    void push(const cfloat* block, const float* noise, std::vector<std::uint8_t>& bits);
    //! Decides the rest.
    void finish(std::vector<std::uint8_t>& bits);

private:
    void detect_window(std::vector<std::uint8_t>& bits);

    trellis d_machine;
    std::vector<cfloat> d_tilt;
    std::size_t d_subcarriers, d_depth, d_window;
    float d_least_noise;
    std::vector<viterbi> d_searches;
    std::vector<fixed_lag_detector> d_sums;
    std::vector<cfloat> d_block, d_observations; //!< a window of one subcarrier after another
    std::vector<std::uint8_t> d_labels;          //!< of a window, block by block
    std::size_t d_received = 0, d_searched = 0;  //!< blocks
};

} // namespace gr::aerocpm
