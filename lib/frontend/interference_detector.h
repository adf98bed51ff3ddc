// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frontend/channel_filter.h"
#include "frontend/envelope_test.h"
#include "frontend/peak_finder.h"
#include <optional>

namespace gr::aerocpm {

//! Decides from a frame's spectrum what is interference, and which gains remove it.
class interference_detector
{
public:
    struct finding {
        bool removes = false;   //!< True if some gains are below 1.
        bool undecided = false; //!< True if a tone may yet prove to be an interferer.
    };

    interference_detector(const wanted_signal& wanted, const frame_spectrum& spectrum);

    finding detect(frame_spectrum& spectrum);

    //! Refits the notches to a new measurement of the same frame, and keeps the verdicts.
    void narrow(const frame_spectrum& spectrum);

    //! Returns whether a brief measurement shows anything that could be interference.
    bool suspects(const frame_spectrum& spectrum);

    //! Returns each cell's gain in the latest frame.
    span<const float> gains() const { return d_gains; }

    //! The narrowband interferers in the latest frame, strongest first.
    const std::vector<spectral_peak>& peaks() const { return d_peaks; }
    bool has_neighbour() const { return d_has_neighbour; }
    //! Returns the power in each cell around a peak of the latest frame.
    float floor_at(const spectral_peak& peak) { return d_finder.floor_at(peak.top); }

private:
    //! An interferer in the previous frame.
    struct known_peak {
        std::ptrdiff_t top;
        float excess;
        int age; //!< Frames since the peak's envelope was tested.
    };

    std::vector<spectral_peak> find_peaks(const frame_spectrum& spectrum, float caution);
    envelope_test::verdict judge(frame_spectrum& spectrum,
                                 const spectral_peak& peak,
                                 const std::vector<spectral_peak>& found,
                                 bool needs_proof);
    bool keep_foreign(frame_spectrum& spectrum, const std::vector<spectral_peak>& found);
    std::ptrdiff_t distance(std::ptrdiff_t a, std::ptrdiff_t b) const;

    channel_filter d_channel;
    peak_finder d_finder;
    std::optional<envelope_test> d_envelope;
    bool d_has_neighbour = false;
    std::vector<float> d_gains, d_filtered;
    std::vector<spectral_peak> d_peaks;
    std::vector<known_peak> d_known;
    bool d_may_be_fill;
};

} // namespace gr::aerocpm
