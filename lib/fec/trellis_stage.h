// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/soft_stage.h"

#include <numeric>

namespace gr::aerocpm {

//! The BCJR algorithm on a trellis, as a soft stage: a convolutional decoder or a CPM detector.
class trellis_stage : public soft_stage
{
public:
    /*! \param rows  for each soft bit of each step, its row of the shared LLRs, or -1 if it is not
     *               exchanged. Interleaving and puncturing thus cost no pass of their own.
     */
    trellis_stage(const trellis& machine,
                  std::size_t steps,
                  boundary ends,
                  std::vector<std::int32_t> rows,
                  const siso_options& options)
        : d_siso(machine, steps, ends, options),
          d_rows(std::move(rows)),
          d_size{ steps * machine.dimensions,
                  static_cast<std::size_t>(*std::max_element(d_rows.begin(), d_rows.end()) + 1),
                  steps * machine.input_bits }
    {
    }

    //! Makes a stage that exchanges its first `exchanged` soft bits in order; the rest are a tail.
    static std::unique_ptr<soft_stage> in_order(const trellis& machine,
                                                std::size_t steps,
                                                boundary ends,
                                                std::size_t exchanged,
                                                const siso_options& options)
    {
        std::vector<std::int32_t> rows(steps * machine.soft_bits, -1);
        std::iota(rows.data(), rows.data() + exchanged, 0);
        return std::make_unique<trellis_stage>(machine, steps, ends, std::move(rows), options);
    }

    sizes size() const override { return d_size; }
    std::int16_t llr_limit() const override { return d_siso.llr_limit(); }
    void restrict_llrs(std::int16_t limit) override { d_siso.restrict_llrs(limit); }
    void observe(std::size_t lane, span<const float> observations) override
    {
        d_siso.observe(lane, observations);
    }
    void run(lane_array& llrs, const siso_extras& extras) override
    {
        d_siso.run(llrs, d_rows, extras);
    }
    void read_means(std::size_t lane, std::vector<float>& means) const override
    {
        d_siso.read_means(lane, means);
    }

private:
    siso d_siso;
    std::vector<std::int32_t> d_rows;
    sizes d_size;
};

} // namespace gr::aerocpm
