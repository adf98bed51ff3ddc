// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/rx/turbo_equalizer.h"
#include "framed/sync/received_frame.h"

namespace gr::aerocpm {

//! Gives a decoder a frame's symbols and their variances, from the slots that hold them.
class frame_loader
{
public:
    //! Only an interleaved frame may have missing parts, which become erasures.
    void load(const received_frame& frame, codeword_decoder& decoder);

private:
    void deinterleave(const received_frame& frame);

    samples d_dealt, d_symbols;
    std::vector<float> d_dealt_noise, d_noise;
};

//! Splits a frame into its blocks, for turbo equalisation. The frame must not be interleaved.
std::vector<codeword_part> parts_of(const received_frame& frame,
                                    const block_format& format,
                                    slot_equalizer& linear,
                                    feedback_equalizer& feedback);

} // namespace gr::aerocpm
