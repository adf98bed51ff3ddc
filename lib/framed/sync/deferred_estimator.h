// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "framed/sync/pilot_reader.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! Measures the impulse responses of the pilots that the tracker has only checked, on any thread.
class deferred_estimator
{
public:
    explicit deferred_estimator(const block_layout& layout);

    //! Replaces such an estimate by a whole one. The page must hold its pilot.
    void complete(std::shared_ptr<const channel_estimate>& pilot, const sample_page& page);

private:
    block_layout d_layout;
    pilot_reader d_reader;
    fft d_forward, d_inverse;
    samples d_taps;
    //! One slot's closing pilot usually opens the next.
    std::shared_ptr<const channel_estimate> d_given, d_made;
};

} // namespace gr::aerocpm
