// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/binary_code.h"
#include "fec/layered_decoder.h"
#include "util/bits.h"
#include "util/check.h"

namespace gr::aerocpm {
namespace {

//! The layered decoder uses all lanes for one codeword, so each codeword is decoded in observe().
class ldpc_stage : public soft_stage
{
public:
    ldpc_stage(const ar4ja_matrix& matrix, const siso_options& options)
        : d_decoder(matrix, options.instruction_set),
          d_info_bits(matrix.info_bits),
          d_most(in_range("iterations", options.iterations, 1, 1000)),
          d_iterations(lane_kernel(options.instruction_set).lanes),
          d_words(d_iterations.size() * column_pitch(d_info_bits)),
          d_transpose(lane_kernel(options.instruction_set).transpose)
    {
    }

    sizes size() const override { return { d_decoder.posteriors().size(), 0, d_info_bits }; }
    std::int16_t llr_limit() const override { return INT16_MAX; }
    void restrict_llrs(std::int16_t /*limit*/) override {}
    bool iterates_by_itself() const override { return true; }
    int own_iterations(std::size_t lane) const override { return d_iterations[lane]; }

    void observe(std::size_t lane, span<const float> observations) override
    {
        d_iterations[lane] = d_decoder.decode(observations, d_most).iterations;
        constexpr auto scale = static_cast<int>(-llr_unit / layered_decoder::unit);
        const std::int8_t* const llrs = d_decoder.posteriors().data();
        std::transform(llrs,
                       llrs + d_info_bits,
                       &d_words[lane * column_pitch(d_info_bits)],
                       [](std::int8_t llr) { return static_cast<std::int16_t>(scale * llr); });
    }

    void run(lane_array& /*llrs*/, const siso_extras& extras) override
    {
        d_transpose(d_words.data(), d_info_bits, extras.posteriors->data());
    }

private:
    layered_decoder d_decoder;
    std::size_t d_info_bits;
    int d_most;
    std::vector<int> d_iterations;
    volk::vector<std::int16_t> d_words; //!< The posteriors, in a column for each lane.
    decltype(siso_kernel::transpose) d_transpose;
};

class ldpc_code : public binary_code
{
public:
    explicit ldpc_code(const ar4ja_matrix& matrix)
        : binary_code(matrix.info_bits),
          d_matrix(matrix),
          d_encoder(matrix),
          d_bytes(matrix.coded_bits / 8)
    {
        d_mother.resize(d_observations = matrix.coded_bits);
        for (std::int32_t i = 0; i < static_cast<std::int32_t>(matrix.coded_bits); ++i)
            d_sent.push_back({ i, i });
    }

    identity identify() const override
    {
        return { "ldpc", { static_cast<int>(info_bits()), static_cast<int>(coded_bits()) } };
    }

    soft_stages make_stages(const siso_options& options) const override
    {
        return in_series(std::make_unique<ldpc_stage>(d_matrix, options));
    }

private:
    void encode_mother(const std::uint8_t* info) override
    {
        group_bits(info, 8, { d_bytes.data(), info_bits() / 8 });
        d_encoder.encode(d_bytes.data(), d_bytes.data());
        unpack_bits(d_bytes.data(), d_mother);
    }

    ar4ja_matrix d_matrix;
    ar4ja_encoder d_encoder;
    std::vector<std::uint8_t> d_bytes;
};

} // namespace

std::unique_ptr<binary_code> make_ldpc_code(const code_spec& spec)
{
    return std::make_unique<ldpc_code>(
        ar4ja_matrix(spec.info_bits, spec.rate == 0 ? 0.5 : spec.rate));
}

} // namespace gr::aerocpm
