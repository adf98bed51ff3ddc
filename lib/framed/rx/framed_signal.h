// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/format/codec.h"
#include "frontend/wanted_signal.h"

namespace gr::aerocpm {

//! Describes a framed link's signal to the conditioner, allowing for any of the `codings`.
wanted_signal wanted_signal_of(const air_geometry& geometry, span<codec> codings);
wanted_signal wanted_signal_of(const link_spec& link);

} // namespace gr::aerocpm
