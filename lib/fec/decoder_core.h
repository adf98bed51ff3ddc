// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/soft_stage.h"

namespace gr::aerocpm {

/*! The arithmetic of a turbo decoder: it holds some codewords, and iterates on them.
 *
 * The iterative_decoder around it decides when a codeword is finished.
 */
class decoder_core
{
public:
    //! What one iteration has to do.
    struct pass {
        bool decides; //!< Prepares weak_bits(), read_word() and reliability().
        bool means;   //!< Prepares read_means().
        //! A mask for each place: 0 for max-log, -1 for log-MAP.
        const std::int16_t* exact;
    };

    virtual ~decoder_core() = default;

    //! The number of codewords that it holds at once.
    virtual std::size_t places() const = 0;
    virtual std::size_t info_bits() const = 0;
    //! True if all the vector lanes work on one codeword, which makes an iteration cheap.
    virtual bool is_sliced() const { return false; }

    //! Gives a place a new codeword.
    virtual void start(std::size_t place, span<const float> observations) = 0;
    //! Gives a codeword's first stage better observations, and keeps its priors.
    virtual void refine(std::size_t place, span<const float> observations) = 0;
    virtual void iterate(const pass& wanted) = 0;
    //! True if one iterate() makes all the iterations, as for an LDPC decoder.
    virtual bool iterates_by_itself() const { return false; }
    //! The iterations that a codeword took within the latest iterate().
    virtual int own_iterations(std::size_t /*place*/) const { return 1; }

    //! The number of information bits whose LLR has a magnitude below one.
    virtual int weak_bits(std::size_t place) const = 0;
    //! Writes the information bits, most significant first, in a whole number of 16-bit words.
    virtual void read_word(std::size_t place, std::uint8_t* bytes) const = 0;
    //! The magnitude of an information bit's LLR, in fixed point.
    virtual int reliability(std::size_t place, std::size_t bit) const = 0;
    //! Reads the first stage's soft symbols. They are empty if the stage has none.
    virtual void read_means(std::size_t place, std::vector<float>& means) const = 0;
};

//! Makes a core that runs the stages in turn, with one codeword in each vector lane. The stages
//! must have been made for the same instruction set.
std::unique_ptr<decoder_core>
make_lane_core(soft_stages stages, std::size_t info_bits, const std::string& instruction_set = "");

} // namespace gr::aerocpm
