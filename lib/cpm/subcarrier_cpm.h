// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cpm/modulator.h"
#include "trellis/fixed_lag.h"
#include "trellis/path_detector.h"

namespace gr::aerocpm {

//! Returns the spec if it has one sample a symbol, as a subcarrier needs, and refuses it otherwise.
cpm_spec sampled_once(cpm_spec spec);

//! OFDM-CPM modulator: each subcarrier carries a CPM from block to block, starting in state 0.
class subcarrier_modulator
{
public:
    subcarrier_modulator(const cpm_spec& spec, std::size_t subcarriers);

    std::size_t block_bits() const { return d_states.size() * d_machine.input_bits; }
    void reset();
    //! Modulates one block. `bits` has one bit to a byte, for each subcarrier in turn.
    void modulate(const std::uint8_t* bits, cfloat* block);

private:
    trellis d_machine;
    std::vector<cfloat> d_tilt; //!< One period of the tilt.
    std::vector<int> d_states;
    std::size_t d_step = 0;
};

//! OFDM-CPM detector. With Viterbi detection, each vector lane takes one subcarrier.
class subcarrier_detector
{
public:
    subcarrier_detector(const cpm_spec& spec, std::size_t subcarriers, detection method, int depth);
    subcarrier_detector(const subcarrier_detector&) = delete;
    subcarrier_detector& operator=(const subcarrier_detector&) = delete;

    //! Takes an equalised block and its subcarriers' noise variances. Appends any decided bits.
    void push(const cfloat* block, const float* noise, std::vector<std::uint8_t>& bits);
    //! Appends the bits that are still undecided.
    void finish(std::vector<std::uint8_t>& bits);

private:
    void detect_window(std::vector<std::uint8_t>& bits);

    trellis d_machine;
    std::vector<cfloat> d_tilt;
    std::size_t d_subcarriers, d_depth, d_window;
    float d_least_noise;
    std::vector<viterbi> d_viterbi;
    std::vector<fixed_lag_detector> d_min_ber;
    //! The observations hold a window for each subcarrier in turn.
    std::vector<cfloat> d_block, d_observations;
    std::vector<std::uint8_t> d_labels;         //!< A window's decisions, block by block.
    std::size_t d_received = 0, d_searched = 0; //!< Both count blocks.
};

} // namespace gr::aerocpm
