// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/sync/channel_estimate.h"
#include "framed/sync/pilot_reader.h"
#include "stream/sample_history.h"

namespace gr::aerocpm {

//! Measures, on a worker thread, the impulse responses of the pilots that the tracker deferred.
class deferred_estimator
{
public:
    explicit deferred_estimator(const block_layout& layout);

    //! Replaces a deferred estimate by a complete one. `page` must hold the pilot's samples.
    void complete(std::shared_ptr<const channel_estimate>& pilot, const sample_page& page);

private:
    block_layout d_layout;
    pilot_reader d_reader;
    fft d_forward, d_inverse;
    samples d_taps;
    //! Caches the latest pilot, since one slot's closing pilot usually opens the next slot.
    std::shared_ptr<const channel_estimate> d_deferred, d_completed;
};

} // namespace gr::aerocpm
