// SPDX-License-Identifier: GPL-3.0-or-later
#include "util/registry.h"
#include "serial/common/stream_waveform.h"

namespace gr::aerocpm {

using waveform_getter = const stream_waveform&();

// Each is defined in the file of its name, in its own folder.
waveform_getter bare_waveform, ldpc_waveform;

namespace {

using entry = registered<waveform_getter>;
constexpr std::array waveforms{
    entry{ "none", bare_waveform },
    entry{ "ldpc", ldpc_waveform },
};

} // namespace

const stream_waveform& stream_waveform_of(const unframed_spec& spec)
{
    return find_registered(waveforms, "an unframed waveform's code", spec.code.kind)();
}

std::map<std::string, stream_waveform::key_defaults> stream_waveform_keys()
{
    std::map<std::string, stream_waveform::key_defaults> keys;
    for (const entry& each : waveforms)
        keys[each.name] = each.make().profile_keys();
    return keys;
}

} // namespace gr::aerocpm
