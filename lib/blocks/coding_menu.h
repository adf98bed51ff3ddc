// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framed/tx/transmitter.h"
#include "util/check.h"

#include <map>
#include <mutex>

namespace gr::aerocpm {

//! Holds the codings that a transmitter block may change to, and the pending choice. Thread-safe.
class coding_menu
{
public:
    explicit coding_menu(link_spec link) : d_link(std::move(link)) {}
    explicit coding_menu(const unframed_spec& /*link*/) {}

    void add(const std::string& name, const coding_spec& coding)
    {
        const std::lock_guard lock(d_mutex);
        d_entries[name] = { coding, nullptr };
    }

    //! Throws std::invalid_argument if there is no such coding, or the link cannot carry it.
    void choose(const std::string& name)
    {
        if (!d_link)
            refuse("a change of coding needs a profile with frames");
        std::unique_lock lock(d_mutex);
        const auto found = d_entries.find(name);
        if (found == d_entries.end())
            refuse(name, " is not a profile that shares its pilots with the transmitter's");
        entry chosen = found->second;
        if (!chosen.made) {
            lock.unlock(); // Making a codec is slow, and must not block take_choice().
            link_spec changed = *d_link;
            changed.coding = chosen.spec;
            chosen.made = transmitter::make_codec(changed);
            lock.lock();
            found->second = chosen;
        }
        d_choice = chosen.made;
    }

    //! Returns the codec chosen since the previous call, or null.
    std::shared_ptr<codec> take_choice()
    {
        const std::lock_guard lock(d_mutex);
        return std::exchange(d_choice, nullptr);
    }

private:
    struct entry {
        coding_spec spec;
        std::shared_ptr<codec> made;
    };

    std::optional<link_spec> d_link;
    std::mutex d_mutex;
    std::map<std::string, entry> d_entries;
    std::shared_ptr<codec> d_choice;
};

} // namespace gr::aerocpm
