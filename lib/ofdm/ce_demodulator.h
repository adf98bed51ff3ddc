// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/conjugate_map.h"
#include "ofdm/phase_unwrapper.h"
#include "ofdm/qam.h"

namespace gr::aerocpm {

//! A block's unitary DFT. It is unbiased once `gain` and `delay` have been applied.
struct equalized_spectrum {
    span<const cfloat> bins;
    float gain = 1;
    double delay = 0; //!< The delay in samples.
};

//! How accurate the demodulator's symbols have to be for the stage that follows.
struct ce_goal {
    //! The symbols' constellation, if no decoder follows. The demodulator then feeds back
    //! decisions, and tries other first estimates until the residual is only noise.
    std::optional<qam> uncoded;
    //! A decoder gains next to nothing from symbols with less variance than this.
    float ample_variance = 0;
};

/*! Demodulates an equalised block of CE-OFDM or CE-SC-FDMA to its symbols, by iteration.
 *
 * Each round remodulates the soft symbols and demodulates only the residual. The residual's phase
 * is small, so it suffers no FM threshold and no cycle slips. The first estimate is the bare
 * carrier, or the unwrapped phase where the SNR is high enough to gain from it.
 */
class ce_block_demodulator
{
public:
    ce_block_demodulator(const ce_spec& spec, ce_goal goal);

    //! The number of bins round DC that demodulate() reads at this noise variance.
    std::size_t bins_needed(float noise_variance) const;

    //! Writes unbiased symbols, and returns their noise variance.
    float demodulate(const equalized_spectrum& spectrum, float noise_variance, cfloat* symbols);

private:
    //! The transforms and buffers for the block at one sample rate.
    struct workspace {
        explicit workspace(std::size_t size) : inverse(size, fft::inverse), real(size) {}
        fft inverse; //!< Its output is the block in time.
        real_fft real;
    };

    struct estimate {
        std::vector<cfloat> symbols;
        float variance = 1;
        float carrier = 0; //!< The carrier's phase in radians.
        float score = 0;   //!< The log-posterior, in units of the residual's mean real part.
    };

    bool starts_from_carrier(float noise_variance) const;
    span<const cfloat> to_time(workspace& at, const equalized_spectrum& spectrum, double taper = 0);
    void start_from_angles(bool follow = false);
    void start_from_residual(std::size_t smoothing);
    float update_soft_symbols(float damping);
    void remodulate(workspace& at);
    void refine(workspace& at, int rounds, bool from_carrier);
    bool residual_is_noise();
    void search(const equalized_spectrum& spectrum);

    //! d_map despreads in every round, which decisions need. Without decisions a round works as
    //! well on spread symbols, so d_last despreads once at the end.
    conjugate_map d_map, d_last;
    std::optional<qam> d_uncoded;
    float d_ample;
    std::size_t d_size;
    float d_power; //!< The phase variance, sigma squared.
    workspace d_full, d_half;
    phase_unwrapper d_unwrapper;
    float d_noise = 1; //!< The noise variance of a sample.
    float d_floor = 1; //!< The noise variance of a symbol if the phase estimate is exact.
    estimate d_now;
    cfloat d_residual_mean; //!< The residual's mean in the latest round.
    std::vector<cfloat> d_soft_symbols, d_scratch, d_residual;
    std::vector<float> d_angles;
};

} // namespace gr::aerocpm
