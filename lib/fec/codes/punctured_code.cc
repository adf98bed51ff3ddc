// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/trellis_code.h"
#include "util/check.h"

namespace gr::aerocpm {

namespace {

//! A feed-forward, tail-biting convolutional code, punctured by a periodic pattern.
class punctured_code : public trellis_code
{
public:
    explicit punctured_code(const code_spec& spec)
        : trellis_code({ checked_info_bits(spec), spec.generators, false })
    {
        if (spec.rate != 0)
            refuse("rate is ", spec.rate, "; a convolutional code takes puncturing instead");
        const std::vector<std::string>& rows = spec.puncturing;
        check_pattern(rows);
        for (std::size_t t = 0; t < info_bits(); ++t)
            for (std::size_t g = 0; g < d_outer.generators(); ++g)
                if (rows.empty() || rows[g][t % rows[g].size()] == '1')
                    d_sent.push_back(outer_bit(t, g));
        if (coded_bits() < info_bits())
            refuse("puncturing leaves ",
                   coded_bits(),
                   " bits; it must leave at least the ",
                   info_bits(),
                   " information bits");
    }

    identity identify() const override { return identify_as(""); }

private:
    void check_pattern(const std::vector<std::string>& rows) const
    {
        if (!rows.empty() && rows.size() != d_outer.generators())
            refuse("puncturing has ",
                   rows.size(),
                   " rows; it must have one for each of the ",
                   d_outer.generators(),
                   " generators");
        for (const std::string& row : rows)
            if (row.empty() || row.size() != rows[0].size() ||
                row.find_first_not_of("01") != std::string::npos)
                refuse("a row of puncturing is '",
                       row,
                       "'; rows must be equally long and hold only 0 and 1");
    }
};

} // namespace

std::unique_ptr<binary_code> make_punctured_code(const code_spec& spec)
{
    return std::make_unique<punctured_code>(spec);
}

} // namespace gr::aerocpm
