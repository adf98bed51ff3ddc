// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "serial/common/channel_estimator.h"

namespace gr::aerocpm {

/*! An antenna's channel from one marker, by regularised least squares.
 *
 * It covers only the delays of a ground bounce, which is enough to open the eye. The decoder's
 * decisions then show the rest.
 *
 * \param heard  the working samples at the places of `sent`
 */
channel_state::antenna fit_marker(span<const cfloat> sent, const cfloat* heard, fft& forward);

} // namespace gr::aerocpm
