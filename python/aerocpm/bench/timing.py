# SPDX-License-Identifier: GPL-3.0-or-later
"""How a rate is measured on a machine whose speed changes from second to second."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

Workload = Callable[[], float]
"""Does some work, and returns the number of bits or samples processed."""


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confines threads and processes that start within the context to `count` cores."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def best_rates(
    workloads: Mapping[str, Workload],
    rounds: int,
    clock: Callable[[], float] = time.process_time,
    between: Mapping[str, Workload] | None = None,
) -> dict[str, float]:
    """Each workload's best rate, in millions a second of `clock`: by default, of CPU time.

    The workloads take turns, so each meets the machine's quiet moments. The workloads in `between`
    are brief, and get a turn after each of the others.
    """
    turns = [turn for each in workloads.items() for turn in (each, *(between or {}).items())]
    best = {name: 0.0 for name, _ in turns}
    for _ in range(rounds):
        for name, work in turns:
            started = clock()
            amount = work()
            best[name] = max(best[name], amount / (clock() - started) / 1e6)
    return best
