// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/format/air_geometry.h"
#include "framed/rx/frame_loader.h"

namespace gr::aerocpm {

/*! The decoding policy, and one thread's equalisers and decoder. It has no locks and no queues.
 *
 * It decides which frames share the decoder's vector lanes, how long a frame waits for the other
 * lanes to fill, when turbo equalisation starts, and what a live receiver sheds when it is behind.
 * A `queue_fill` is the share of the caller's slot queue that is in use, from 0 to 1.
 */
class frame_decoder
{
public:
    using clock = std::chrono::steady_clock;

    //! `instances` is the number of threads that each have a frame_decoder, which limits its lanes.
    frame_decoder(const air_geometry& geometry,
                  const codec& expected,
                  std::size_t instances,
                  bool live);

    //! Builds the decoder for a coding, which is slow. load() calls it when the coding changes.
    void prepare(const codec& coding);

    //! Equalises a slot, or marks it as shed. Returns true if the slot now has symbols.
    bool equalize(slot& work, double queue_fill);

    bool idle() const { return d_held.empty(); }
    bool full() const { return !idle() && d_held.size() >= d_decoder->lanes(); }
    //! True if a lane is free for the frame. All frames in the lanes must have the same coding.
    bool accepts(const received_frame& frame) const
    {
        return idle() ||
               (!full() && frame.coding == d_coding && d_held.back().frame->coding == d_coding);
    }
    //! Reserves a lane for a frame whose slots are all equalised. The frame must not move.
    void admit(received_frame& frame) { d_held.push_back({ &frame }); }
    //! Loads the newly admitted frames into their lanes. A shed frame finishes at once.
    void load(double queue_fill);

    //! The time at which to iterate even with empty lanes. The decoder must not be idle.
    //! \param patient  latency does not matter, as for a file
    clock::time_point deadline(bool patient) const;
    void iterate() { d_decoder->iterate(); }

    //! Calls visit(frame) for each frame that has finished, and frees its lane.
    template <typename F>
    void retire(const F& visit)
    {
        for (received_frame* frame : d_finished) {
            d_held.erase(std::find_if(d_held.begin(), d_held.end(), [&](const held_frame& each) {
                return each.frame == frame;
            }));
            visit(*frame);
        }
        d_finished.clear();
    }

private:
    struct held_frame {
        received_frame* frame;
        std::optional<clock::time_point> loaded{};
    };

    //! An interleaved codeword has too few symbols in any one block for turbo equalisation.
    bool turbo_equalizes(bool interleaved) const
    {
        return d_carrier->has_time_symbols() && !interleaved;
    }
    int iteration_budget(const received_frame& frame) const;
    void start(received_frame& frame);

    std::shared_ptr<const carrier> d_carrier;
    std::size_t d_instances;
    bool d_live;
    slot_equalizer d_equalizer;
    feedback_equalizer d_feedback;
    frame_loader d_loader;
    channel_tracker::estimate d_channel; //!< The estimate that d_first_refinement was chosen for.
    int d_first_refinement = 0;
    const codec* d_coding = nullptr;
    std::optional<codeword_decoder> d_decoder;
    std::vector<held_frame> d_held; //!< Oldest first.
    std::vector<received_frame*> d_finished;
    clock::time_point d_last_fed; //!< When the latest slot was equalised or frame was loaded.
};

} // namespace gr::aerocpm
