# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's batches run: on threads here, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from .. import aerocpm_python as native

_CONNECT_S = 10


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    executor: Executor
    count: Callable[[], int]
    """A cluster's workers come and go."""


def check_version(expected: str) -> None:
    if native.version != expected:
        raise ValueError(f"a worker has gr-aerocpm {native.version}; install {expected} on it")


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise ValueError("a cluster needs Dask; install python3-distributed") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}; check the address") from None
    with client:
        try:
            client.run(check_version, native.version)
        except ImportError:
            raise ValueError("a worker cannot import gnuradio.aerocpm; install it there") from None
        # A batch whose worker dies is run again on another, with the same result.
        yield Workers(
            client.get_executor(pure=False), lambda: max(sum(client.nthreads().values()), 1)
        )


@contextmanager
def start_workers(threads: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
    else:
        count = threads or usable_cores()
        with ThreadPoolExecutor(count) as executor:  # the C++ runs without the GIL
            yield Workers(executor, lambda: count)
