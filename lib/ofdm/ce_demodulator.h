// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/conjugate_map.h"
#include "ofdm/phase_unwrapper.h"
#include "ofdm/qam.h"

namespace gr::aerocpm {

//! A block's unitary DFT, which is unbiased once it has been given the gain and the delay.
struct equalized_spectrum {
    span<const cfloat> bins;
    float gain = 1;
    double delay = 0; //!< samples
};

//! How far the demodulator has to go, for what follows it.
struct ce_goal {
    /*! The symbols' constellation, if no decoder follows. It then feeds back hard decisions, and
     * tries other starting points until the residual is only noise.
     */
    std::optional<qam> uncoded;
    //! A decoder gains next to nothing from symbols with less variance than this.
    float ample_variance = 0;
};

/*! An equalised block of CE-OFDM or CE-SC-FDMA to its symbols.
 *
 * It modulates its soft symbols again, and demodulates the residual. The residual's
 * phase is small, so it has no threshold and no slips. It starts from nothing but the carrier, or
 * where a strong block must give more than that can, from the unwrapped phase.
 */
class ce_block_demodulator
{
public:
    ce_block_demodulator(const ce_spec& spec, ce_goal goal);

    //! How many bins round DC it reads of a block with this much noise.
    std::size_t bins_needed(float noise_variance) const;

    //! Returns the variance of the symbols, which are unbiased.
    float demodulate(const equalized_spectrum& spectrum, float noise_variance, cfloat* symbols);

private:
    //! The block at one sample rate.
    struct view {
        explicit view(std::size_t size) : inverse(size, fft::inverse), real(size) {}
        fft inverse; //!< its output is the block
        real_fft real;
    };

    struct estimate {
        std::vector<cfloat> symbols;
        float variance = 1;
        float carrier = 0; //!< its phase, in radians
        float fit = 0;     //!< its log-posterior, in units of the residual's mean real part
    };

    bool starts_from_carrier(float noise_variance) const;
    span<const cfloat> show(view& at, const equalized_spectrum& spectrum, double taper = 0);
    void start_from_angles(bool follow = false);
    void start_from_residual(std::size_t smoothing);
    float update_soft_symbols(float damping);
    void remodulate(view& at);
    void refine(view& at, int rounds, bool from_nothing);
    bool residual_is_noise();
    void search(const equalized_spectrum& spectrum);

    //! Without decisions, a round is the same on spread symbols, so despreading comes last.
    conjugate_map d_map, d_last;
    std::optional<qam> d_uncoded;
    float d_ample;
    std::size_t d_size;
    float d_power; //!< sigma squared
    view d_full, d_half;
    phase_unwrapper d_unwrapper;
    float d_noise = 1; //!< of a sample
    float d_floor = 1; //!< what that leaves in a symbol, if the phase is known
    estimate d_now;
    cfloat d_residual_mean; //!< in the latest round
    std::vector<cfloat> d_soft_symbols, d_scratch, d_residual;
    std::vector<float> d_angles;
};

} // namespace gr::aerocpm
