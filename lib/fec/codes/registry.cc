// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/registry.h"
#include "fec/binary_code.h"

namespace gr::aerocpm {

using code_factory = std::unique_ptr<binary_code>(const code_spec&);

// Each factory is defined in the file of its name, in this folder.
code_factory make_punctured_code, make_recursive_code, make_irregular_code, make_sccc_code,
    make_turbo_code, make_ldpc_code, make_uncoded;

std::unique_ptr<binary_code> make_code(const code_spec& spec)
{
    using entry = registered<code_factory>;
    static const std::array codes{
        entry{ "convolutional", make_punctured_code },
        entry{ "recursive", make_recursive_code },
        entry{ "irregular", make_irregular_code },
        entry{ "sccc", make_sccc_code },
        entry{ "turbo", make_turbo_code },
        entry{ "ldpc", make_ldpc_code },
        entry{ "none", make_uncoded },
    };
    return find_registered(codes, "the code", spec.kind)(spec);
}

} // namespace gr::aerocpm
