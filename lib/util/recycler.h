// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <memory>
#include <mutex>
#include <vector>

namespace gr::aerocpm {

/*! A thread-safe object pool. An object returns to the pool, uncleared, when its last owner
 * releases it.
 *
 * Fresh buffers for every slot would cost more in page faults than the slot's FFTs do.
 */
template <typename T>
class recycler
{
public:
    std::shared_ptr<T> take()
    {
        const std::lock_guard lock(d_store->mutex);
        if (d_store->spares.empty())
            d_store->spares.push_back(std::make_unique<T>());
        T* const spare = d_store->spares.back().release();
        d_store->spares.pop_back();
        return { spare, [home = d_store](T* used) {
                    const std::lock_guard guard(home->mutex);
                    home->spares.emplace_back(used);
                } };
    }

private:
    struct store {
        std::mutex mutex;
        std::vector<std::unique_ptr<T>> spares;
    };
    std::shared_ptr<store> d_store = std::make_shared<store>();
};

} // namespace gr::aerocpm
