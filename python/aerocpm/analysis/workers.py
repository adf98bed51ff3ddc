# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a sweep's batches run: on threads here, or on a Dask cluster."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from .. import aerocpm_python as native

_CONNECT_S = 10
_WAIT_FOR_WORKERS_S = 20

_Result = TypeVar("_Result")


class ClusterError(OSError):
    """A cluster that was working can take no more batches."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Threads on this machine."""

    def __init__(self, executor: futures.Executor, threads: int) -> None:
        self._executor, self._threads = executor, threads

    def count(self) -> int:
        return self._threads

    def submit(self, work: Callable[..., _Result], *arguments: Any) -> futures.Future[_Result]:
        return self._executor.submit(work, *arguments)

    def result(self, job: futures.Future[_Result]) -> _Result:
        return job.result()


def _checked(version: str, work: Callable[..., _Result], *arguments: Any) -> _Result:
    """Checks the worker's version before each batch, because workers can join at any time."""
    if native.version != version:
        raise ValueError(f"a worker has gr-aerocpm {native.version}; install {version} on it")
    return work(*arguments)


class _Cluster(Workers):
    """A Dask cluster. A batch whose worker dies is run again, with the same result."""

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(client.get_executor(pure=False), 1)
        self._client, self._address = client, address

    def _stopped(self) -> ClusterError:
        return ClusterError(f"the Dask scheduler at {self._address} has stopped")

    def _live_threads(self) -> int:
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=_CONNECT_S).values())
        except Exception:  # The exception's type depends on where the connection breaks.
            pass
        raise self._stopped()

    def count(self) -> int:
        return max(self._live_threads(), 1)

    def submit(self, work: Callable[..., _Result], *arguments: Any) -> futures.Future[_Result]:
        try:
            return super().submit(_checked, native.version, work, *arguments)
        except Exception:
            self._live_threads()
            raise

    def result(self, job: futures.Future[_Result]) -> _Result:
        had_workers = time.monotonic()
        while not (job.done() or futures.wait([job], 0.5).done):
            if self._live_threads():
                had_workers = time.monotonic()
            elif time.monotonic() > had_workers + _WAIT_FOR_WORKERS_S:
                raise ClusterError(
                    f"the Dask scheduler at {self._address} has had no workers for "
                    f"{_WAIT_FOR_WORKERS_S} s; start some"
                )
        try:
            return job.result()
        except ValueError:
            raise
        except (ImportError, AttributeError):
            raise ValueError(
                f"a worker cannot import this gr-aerocpm; install {native.version} on it"
            ) from None
        except futures.CancelledError:
            raise self._stopped() from None
        except Exception as error:
            self._live_threads()
            raise ClusterError(f"a batch failed on the cluster ({error})") from None


@contextmanager
def _cluster(address: str) -> Iterator[Workers]:
    try:
        import distributed
    except ImportError:
        raise ValueError("a cluster needs Dask; install python3-distributed") from None
    for name in ("distributed", "tornado", "asyncio"):  # Their tracebacks would repeat our message.
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
    try:
        client = distributed.Client(address, timeout=_CONNECT_S)
    except OSError:
        raise ValueError(f"no Dask scheduler answers at {address}; check the address") from None
    try:
        yield _Cluster(client, address)
    finally:
        with suppress(Exception):  # The scheduler may be gone.
            client.close(timeout=2)


@contextmanager
def start_workers(threads: int | None, scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        with _cluster(scheduler) as workers:
            yield workers
    else:
        count = threads or usable_cores()
        with futures.ThreadPoolExecutor(count) as executor:  # The C++ runs without the GIL.
            yield Workers(executor, count)
