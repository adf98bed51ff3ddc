# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers' speed at 50 Msample/s, on a file and on the live path, beside gr-trellis."""

import tempfile
import threading
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..analysis.workers import usable_cores
from ..interferers import interferer
from ..profiles import profile
from . import peers
from .recordings import Recording
from .timing import Workload, best_rates, on_cores

SAMPLE_RATE = 50e6
EBN0_DB = {
    "cpm-ofdm-r23": 5,
    "cpm-ofdm-1.1": 6.5,
    "sc-cpm-rc-1.0": 5,
    "sc-cpm-1.1": 5,
    "pcm-fm": 12,
    "soqpsk-tg": 13,
    "artm-cpm": 14,
    "soqpsk-ldpc-4096-r23": 4.5,
}
CASES: dict[str, tuple[str, float, int, dict[str, Any]]] = {
    "soqpsk-tg in a bounce of 0.8": (
        "soqpsk-tg",
        20,
        1,
        {"model": "three-ray", "bounce_gain": 0.8},
    ),
    "soqpsk-tg on two antennas": ("soqpsk-tg", 10, 2, {}),
    "cpm-ofdm-r23 with a tone at +15 dB": (
        "cpm-ofdm-r23",
        5,
        1,
        {"interferers": [interferer("tone:level=15,freq=8M", SAMPLE_RATE)]},
    ),
    "cpm-ofdm-r23 with noise at +15 dB, 1 MHz wide": (
        "cpm-ofdm-r23",
        5,
        1,
        {"interferers": [interferer("noise:level=15,freq=8M,width=1M", SAMPLE_RATE)]},
    ),
}
"""Each one's profile, all-in Eb/N0 at an antenna, number of antennas and channel."""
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


def _gain_on_two_cores(files: Recording, rounds: int, *paths: Path) -> float | None:
    if usable_cores() < 2:
        return None
    workloads = {str(cores): files.receiving_on(cores, *paths) for cores in (1, 2)}
    # Both cores are seldom quiet, so this takes more rounds.
    rates = best_rates(workloads, 3 * rounds, time.perf_counter)
    return rates["2"] / rates["1"]


def _recording(folder: str, name: str, ebn0_db: float, samples: int, **channel: Any) -> Recording:
    link = profile(name, sample_rate=SAMPLE_RATE)
    size = int(samples * link.bit_rate / SAMPLE_RATE / 8)
    return Recording(Path(tempfile.mkdtemp(dir=folder)), link, ebn0_db, size, **channel)


def measure_case(case: str, samples: int, rounds: int) -> dict[str, Any]:
    name, ebn0_db, antennas, channel = CASES[case]
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder:
        paths = []
        for seed in range(antennas):
            files = _recording(folder, name, ebn0_db, samples, seed=seed, **channel)
            paths.append(files.as_integers("cs16"))
        with on_cores(1):
            row = best_rates({"cs16_mbit_s": files.receiving(*paths)}, rounds)
        gain = _gain_on_two_cores(files, rounds, *paths)
    return {**row, "ebn0_db": ebn0_db, "two_cores_gain": gain}


def measure(name: str, samples: int, rounds: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder:
        files = _recording(folder, name, EBN0_DB[name], samples)
        shorts = files.as_integers("cs16")
        with on_cores(1):
            workloads = {
                "mbit_s": files.receiving(files.signal),
                "cs16_mbit_s": files.receiving(shorts),
                "cs8_mbit_s": files.receiving(files.as_integers("cs8")),
                "pipe_cs16_mbit_s": files.from_pipe(shorts),
                "transmitter_mbit_s": files.transmit(),
            }
            blocks = {"block_mbit_s": files.signal, "block_cs16_mbit_s": shorts}
            for key, path in blocks.items():
                workloads[key], workloads["source " + key] = files.in_flowgraph(path)
            peer = {"gr_trellis_mbit_s": peers.sccc_decoder(True, 20)}
            row: dict[str, Any] = best_rates(workloads, rounds, between=peer)
        for key in blocks:
            row[key] = 1 / (1 / row[key] - 1 / row.pop("source " + key))
        row["ratio"] = row["mbit_s"] / row["gr_trellis_mbit_s"]
        row["two_cores_gain"] = _gain_on_two_cores(files, rounds, files.signal)
        share = busiest_thread_share(files.receiving(files.signal, threads=_MANY_THREADS))
        row["busiest_thread"] = share
        row["projected_gain"] = share and 1 / (share + (1 - share) / _PROJECTED_CORES)
        row["peak_mb"] = files.command(files.signal)[1]
    return row | {"ebn0_db": EBN0_DB[name]}
