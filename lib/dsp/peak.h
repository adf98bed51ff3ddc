// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::aerocpm {

//! Interpolates a peak by a parabola. Returns its offset from `top` in steps, within +-0.5.
inline double parabola_peak(double before, double top, double after)
{
    const double curvature = 2 * top - before - after;
    return curvature > 0 ? std::clamp(0.5 * (after - before) / curvature, -0.5, 0.5) : 0;
}

} // namespace gr::aerocpm
