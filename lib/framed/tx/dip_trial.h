// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/segment_layout.h"

namespace gr::aerocpm {

/*! True if the code can fill in the pieces that a rotor's dips take from an interleaved codeword.
 *
 * Interleaving spreads each dip over all the codewords, so with a weaker code it loses more frames
 * than it saves. The trial decodes a few noiseless codewords with 15% of their pieces erased.
 */
bool fills_dips(codec& coding, const symbol_dealer& dealer);

} // namespace gr::aerocpm
