// SPDX-License-Identifier: GPL-3.0-or-later
#include "framed/format/user_band.h"

#include "util/check.h"

namespace gr::aerocpm {

link_spec one_user(link_spec band)
{
    band.sample_rate /= band.users;
    band.users = 1;
    band.user = -1;
    return band;
}

subband user_subband(const link_spec& band)
{
    if (band.users == 1)
        return {};
    if (band.user < 0)
        refuse("the band has ",
               band.users,
               " users; choose one with user, from 0 to ",
               band.users - 1);
    const double rate = one_user(band).sample_rate;
    subband own{ (band.user - (band.users - 1) / 2.0) * rate / band.oversampling, rate };
    own.cancels_image = true; // The users mirror each other in pairs.
    return own;
}

const link_spec& unshared(const link_spec& link)
{
    if (link.users != 1)
        refuse("users is ", link.users, "; this block takes one user's subband from a channelizer");
    return link;
}

} // namespace gr::aerocpm
