// SPDX-License-Identifier: GPL-3.0-or-later
//
// CPM-OFDMA: each of a band's users is an ordinary link at a fraction of the band's sample rate.
#pragma once

#include <gnuradio/aerocpm/specs.h>
#include <gnuradio/aerocpm/subband.h>

namespace gr::aerocpm {

//! Returns the link that a receiver sees in the subband of any one user.
link_spec one_user(link_spec band);

//! Returns the part of the band that band.user has. Refuses a band of several without a user.
subband user_subband(const link_spec& band);

//! Returns the link if it has the whole band, and refuses it otherwise.
const link_spec& unshared(const link_spec& link);

} // namespace gr::aerocpm
