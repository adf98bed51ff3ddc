// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/decoder_core.h"
#include "trellis/lane_decisions.h"

namespace gr::aerocpm {
namespace {

std::size_t exchanged_rows(const soft_stages& stages)
{
    std::size_t rows = 0;
    for (const auto& stage : stages)
        rows = std::max(rows, stage->size().exchanged);
    return rows;
}

class lane_core : public decoder_core
{
public:
    lane_core(soft_stages stages, std::size_t info_bits, const siso_kernel& kernel)
        : d_stages(std::move(stages)),
          d_info_bits(info_bits),
          d_llrs(exchanged_rows(d_stages), kernel.lanes),
          d_decisions(kernel, info_bits, d_stages.back()->size().posteriors),
          d_keep(kernel.lanes)
    {
        std::int16_t limit = INT16_MAX;
        for (const auto& stage : d_stages)
            limit = std::min(limit, stage->llr_limit());
        for (const auto& stage : d_stages)
            stage->restrict_llrs(limit);
    }

    std::size_t places() const override { return d_keep.size(); }
    std::size_t info_bits() const override { return d_info_bits; }

    //! The observations are those of the first stage, then of the next, and so on.
    void start(std::size_t lane, span<const float> observations) override
    {
        for (const auto& stage : d_stages)
            if (const std::size_t count = stage->size().observations; count > 0) {
                stage->observe(lane, observations.first(count));
                observations = observations.subspan(count);
            }
        d_keep[lane] = 0;
    }

    void refine(std::size_t lane, span<const float> observations) override
    {
        d_stages[0]->observe(lane, observations);
    }

    void iterate(const pass& wanted) override
    {
        const bool any_new = std::find(d_keep.begin(), d_keep.end(), 0) != d_keep.end();
        for (const auto& stage : d_stages) {
            const bool first = stage == d_stages.front();
            const bool decides = wanted.decides && stage == d_stages.back();
            stage->run(d_llrs,
                       { decides ? &d_decisions.posteriors : nullptr,
                         first && any_new ? d_keep.data() : nullptr,
                         first && wanted.means,
                         wanted.exact });
        }
        std::fill(d_keep.begin(), d_keep.end(), -1);
        if (wanted.decides)
            d_decisions.decide();
    }

    bool iterates_by_itself() const override { return d_stages.back()->iterates_by_itself(); }
    int own_iterations(std::size_t lane) const override
    {
        return d_stages.back()->own_iterations(lane);
    }

    int weak_bits(std::size_t lane) const override { return d_decisions.weak_bits(lane); }
    void read_word(std::size_t lane, std::uint8_t* bytes) const override
    {
        d_decisions.read(lane, bytes);
    }
    int reliability(std::size_t lane, std::size_t bit) const override
    {
        return std::abs(d_decisions.posteriors.at(bit, lane));
    }
    void read_means(std::size_t lane, std::vector<float>& means) const override
    {
        d_stages[0]->read_means(lane, means);
    }

private:
    soft_stages d_stages;
    std::size_t d_info_bits;
    lane_array d_llrs;
    lane_decisions d_decisions;
    std::vector<std::int16_t> d_keep; //!< All ones in the lanes whose priors carry over.
};

} // namespace

std::unique_ptr<decoder_core>
make_lane_core(soft_stages stages, std::size_t info_bits, const std::string& instruction_set)
{
    return std::make_unique<lane_core>(std::move(stages), info_bits, lane_kernel(instruction_set));
}

} // namespace gr::aerocpm
