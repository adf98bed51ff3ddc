# SPDX-License-Identifier: GPL-3.0-or-later
"""The speed of five receivers at 50 Msample/s, each measured in turns with gr-trellis."""

import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..analysis.workers import usable_cores
from ..profiles import profile
from . import peers
from .recordings import Recording
from .timing import Workload, best_rates, on_cores

SAMPLE_RATE = 50e6
EBN0_DB = {
    "cpm-ofdm-r23": 5,
    "cpm-ofdm-1.1": 6.5,
    "sc-cpm-rc-1.0": 5,
    "soqpsk-tg": 13,
    "soqpsk-ldpc-4096-r23": 4.5,
}
_MANY_THREADS = 16
"""With this many threads, the busiest thread is the one with the sequential work."""
_PROJECTED_CORES = 8


def _thread_times() -> Counter[str]:
    """Each thread's CPU time in nanoseconds, by thread id."""
    times = Counter[str]()
    for task in Path("/proc/self/task").iterdir():
        with suppress(OSError):  # The thread may just have ended.
            times[task.name] = int((task / "schedstat").read_text().split()[0])
    return times


def busiest_thread_share(work: Workload) -> float | None:
    """The busiest thread's share of the CPU time, polled because threads end with the flowgraph."""
    before, latest = _thread_times(), Counter[str]()
    runner = threading.Thread(target=work)
    runner.start()
    while runner.is_alive():
        latest |= _thread_times()
        runner.join(0.005)
    spent = latest - before
    del spent[str(threading.get_native_id())]
    return max(spent.values()) / spent.total() if spent else None


def _gain_on_two_cores(files: Recording, rounds: int) -> float | None:
    if usable_cores() < 2:
        return None
    workloads = {str(cores): files.receiving_on(cores) for cores in (1, 2)}
    # Both cores are seldom quiet, so this takes more rounds.
    rates = best_rates(workloads, 3 * rounds, time.perf_counter)
    return rates["2"] / rates["1"]


def measure(name: str, samples: int, rounds: int) -> dict[str, Any]:
    link = profile(name, sample_rate=SAMPLE_RATE)
    size = int(samples * link.bit_rate / SAMPLE_RATE / 8)
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder:
        files = Recording(Path(folder), link, EBN0_DB[name], size)
        with on_cores(1):
            workloads = {
                "mbit_s": files.receiving(files.signal),
                "cs16_mbit_s": files.receiving(files.as_integers("cs16")),
                "cs8_mbit_s": files.receiving(files.as_integers("cs8")),
                "transmitter_mbit_s": files.transmit(),
            }
            peer = {"gr_trellis_mbit_s": peers.sccc_decoder(True, 20)}
            row: dict[str, Any] = best_rates(workloads, rounds, between=peer)
        row["ratio"] = row["mbit_s"] / row["gr_trellis_mbit_s"]
        row["two_cores_gain"] = _gain_on_two_cores(files, rounds)
        share = busiest_thread_share(files.receiving(files.signal, _MANY_THREADS))
        row["busiest_thread"] = share
        row["projected_gain"] = share and 1 / (share + (1 - share) / _PROJECTED_CORES)
        row["peak_mb"] = files.command(files.signal)[1]
    return row | {"ebn0_db": EBN0_DB[name]}
