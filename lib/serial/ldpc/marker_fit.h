// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"

namespace gr::aerocpm {

/*! Estimates an antenna's channel from one marker, by regularised least squares.
 *
 * The fit covers only the delays of a ground bounce, which is enough to open the eye. The decoder's
 * decisions then reveal the longer echoes.
 *
 * \param received  the working samples at the places of `sent`
 */
channel_state::antenna fit_marker(span<const cfloat> sent, const cfloat* received, fft& forward);

} // namespace gr::aerocpm
