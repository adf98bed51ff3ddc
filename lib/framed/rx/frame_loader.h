// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/rx/turbo_equalizer.h"
#include "framed/sync/received_frame.h"

namespace gr::aerocpm {

//! Gives a decoder a frame's symbols and their variances, from the slots that hold them.
class frame_loader
{
public:
    //! The missing parts of an interleaved frame are erased. Any other must be whole.
    void load(const received_frame& frame, codeword_decoder& decoder);

private:
    void deinterleave(const received_frame& frame);

    samples d_dealt, d_symbols;
    std::vector<float> d_dealt_noise, d_noise;
};

//! For turbo equalisation, of a frame that is not interleaved.
std::vector<codeword_part> parts_of(const received_frame& frame,
                                    const block_format& format,
                                    slot_equalizer& linear,
                                    feedback_equalizer& again);

} // namespace gr::aerocpm
