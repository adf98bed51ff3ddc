# SPDX-License-Identifier: GPL-3.0-or-later
"""The measurements of `aerocpm bench`. docs/performance.md describes them."""

import gc
import platform
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .. import profiles
from ..analysis.workers import usable_cores
from ..interferers import interferer
from . import delay, peers, receivers, station
from .recordings import Recording
from .timing import Workload, best_rates, on_cores

_ITERATIONS = 100
_TURBO_ITERATIONS = 6
_SAMPLE_RATE = 50e6
_EBN0_DB = 5
_INTERFERERS = {
    "tone": "tone:level=30,freq=8M",
    "neighbour": "neighbour:level=30,freq=22.5M,bit_rate=4M",
    "noise": "noise:level=20,freq=5M,width=4M",
}


def _decoder(instruction_set: str) -> Workload:
    spec = profiles.profile("cpm-ofdm-r12", iterations=_ITERATIONS).coding
    codec, random = native.core.codec(spec), np.random.default_rng(0)
    words = random.integers(
        256, size=(1 if instruction_set == "portable" else 32) * 128, dtype=np.uint8
    )
    sent = codec.encode(words)
    received = sent + random.normal(0, 0.5, 2 * len(sent)).astype(np.float32).view(np.complex64)

    def work() -> float:
        bits = codec.decode(received, 0.5, instruction_set)
        if not np.array_equal(np.packbits(bits), words):
            raise RuntimeError(f"the {instruction_set} decoder did not decode its benchmark")
        return len(bits) * _ITERATIONS

    return work


def decoders(rounds: int) -> dict[str, Any]:
    ours = {name: _decoder(name) for name in native.core.instruction_sets()}
    theirs = {"max_log": peers.sccc_decoder(True, 20), "log_map": peers.sccc_decoder(False, 4)}
    with on_cores(1):
        rates = best_rates(ours | theirs, 12 * rounds)
    return {
        "mbit_s_per_iteration": {name: rates[name] for name in ours},
        "gr_trellis_mbit_s_per_iteration": {name: rates[name] for name in theirs},
        "ratio_to_gr_trellis_max_log": max(rates[name] for name in ours) / rates["max_log"],
    }


def _turbo_decoder(max_log: bool) -> Workload:
    """A workload that decodes float LLRs to packed bits, with all the iterations."""
    coding = profiles.profile("bpsk-turbo", iterations=_TURBO_ITERATIONS).coding
    settings = native.decoder_spec(iterations=_TURBO_ITERATIONS, max_log=max_log)
    coding.code.interleaver_spread = 0
    random = np.random.default_rng(0)
    words = random.integers(256, size=128 * coding.code.info_bits // 8, dtype=np.uint8)
    sent = native.core.codec(coding).encode(words).real
    llrs = 2 * (sent + random.standard_normal(len(sent), np.float32))

    def work() -> float:
        if not np.array_equal(native.core.decode_llrs(coding.code, settings, llrs), words):
            raise RuntimeError("the turbo decoder did not decode its benchmark")
        return 8 * len(words)

    return work


def turbo_decoders(rounds: int) -> dict[str, float]:
    workloads = {
        "max_log_mbit_s": _turbo_decoder(True),
        "log_map_mbit_s": _turbo_decoder(False),
        "gr_trellis_mbit_s": peers.pccc_decoder(_TURBO_ITERATIONS),
    }
    with on_cores(1):
        return best_rates(workloads, 12 * rounds)


def ldpc_decoders(rounds: int) -> dict[str, float]:
    """Mbit/s from float LLRs to packed bits, for 4096 bits at rate 1/2 and an Eb/N0 of 1.5 dB."""
    code = native.code_spec(kind="ldpc", info_bits=4096, interleaver_spread=0)
    coding = native.coding_spec(code=code, modulation="bpsk")
    random, variance = np.random.default_rng(0), 10**-0.15
    words = random.integers(256, size=512 * 512, dtype=np.uint8)
    sent = native.core.codec(coding).encode(words).real
    llrs = (2 / variance * random.normal(sent, variance**0.5)).astype(np.float32)

    def on(instruction_set: str) -> Workload:
        def work() -> float:
            settings = native.decoder_spec(iterations=50)
            if (
                np.mean(native.core.decode_llrs(code, settings, llrs, instruction_set) != words)
                > 0.01
            ):
                raise RuntimeError("the LDPC decoder did not decode its benchmark")
            return 8 * len(words)

        return work

    names = [name for name in native.core.instruction_sets() if name != "portable"]
    with on_cores(1):
        return best_rates({name: on(name) for name in names}, 2 * rounds)


class _Recordings(Recording):
    """Three recordings: the default profile's signal, equally long noise, and a single frame."""

    def __init__(self, folder: Path, size: int) -> None:
        super().__init__(folder, profiles.profile(sample_rate=_SAMPLE_RATE), _EBN0_DB, size)
        self.noise, self.short = folder / "noise.cf32", folder / "short.cf32"
        native.core.through_channel(self.air, np.zeros_like(self.heard)).tofile(self.noise)
        native.core.transmit(self.link.spec, b"1").tofile(self.short)

    def stage_shares(self) -> dict[str, float]:
        native.core.time_stages(True)
        try:
            listener = native.core.receiver(self.link.spec)
            listener.push([self.heard])
            listener.finish()
        finally:
            native.core.time_stages(False)
        seconds: dict[str, float] = listener.stage_seconds()
        return {stage: spent / sum(seconds.values()) for stage, spent in seconds.items()}


def _channel() -> Workload:
    air = native.channel_spec(model="arrival", snr_db=5, cfo_hz=30e3, clock_ppm=20)
    sent = native.core.transmit(profiles.profile().spec, bytes(100_000))
    return lambda: len(native.core.through_channel(air, sent))


def _simulator() -> Workload:
    link = profiles.profile().spec
    return lambda: native.core.simulate_ideal(link, "awgn", 1.9, 0, 4096).bits


def link(files: _Recordings, rounds: int) -> dict[str, Any]:
    stock, stock_samples_per_bit = peers.ofdm_receiver(max(len(files.payload) // 4000, 100))
    with on_cores(1):
        rates = best_rates(
            {
                "receiver": files.receiving(files.signal),
                "search": files.receiving(files.noise, key="samples"),
                "stock": stock,
                "transmitter": files.transmit(),
                "channel": _channel(),
                "simulator": _simulator(),
            },
            rounds,
        )
        shares = files.stage_shares()
    samples = rates["receiver"] * len(files.heard) / (8 * len(files.payload))
    return {
        "receiver": {
            "mbit_s": rates["receiver"],
            "msample_s": samples,
            "search_msample_s": rates["search"],
            "stock_ofdm_mbit_s": rates["stock"],
            "stock_ofdm_msample_s": rates["stock"] * stock_samples_per_bit,
            "ratio_to_stock_ofdm": rates["receiver"] / rates["stock"],
            "stage_shares": shares,
        },
        "transmitter": {"mbit_s": rates["transmitter"]},
        "channel": {"arrival_msample_s": rates["channel"]},
        "simulator": {"mbit_s": rates["simulator"]},
    }


def conditioner(files: _Recordings, rounds: int) -> dict[str, float]:
    """The receiver's Mbit/s with the conditioner off, on, and removing each interferer."""

    with on_cores(1):
        clean = {
            "off": files.receiving(files.signal, conditioner="off"),
            "clean": files.receiving(files.signal),
        }
        rates = best_rates(clean, 2 * rounds)
    jammed = files.signal.with_name("signal-jammed.cf32")
    for name, text in _INTERFERERS.items():
        others = [interferer(text, _SAMPLE_RATE)]
        air = native.channel_spec(sample_rate=_SAMPLE_RATE, interferers=others)
        native.core.through_channel(air, files.heard).tofile(jammed)
        with on_cores(1):
            rates |= best_rates({name: files.receiving(jammed)}, rounds)
    jammed.unlink()
    return rates


def two_cores(files: _Recordings, rounds: int) -> dict[str, float] | None:
    def side_by_side() -> float:
        """Runs two receivers, to find the machine's own limit: its cores may be hyperthreads."""
        with on_cores(2), ThreadPoolExecutor(2) as pool:
            return sum(pool.map(lambda work: work(), pair))

    if usable_cores() < 2:
        return None
    with on_cores(2):
        pair = [files.receiving(files.signal) for _ in range(2)]
    workloads = {
        "one_mbit_s": files.receiving_on(1, files.signal),
        "two_mbit_s": files.receiving_on(2, files.signal),
        "two_receivers_mbit_s": side_by_side,
    }
    rates = best_rates(workloads, 2 * rounds, time.perf_counter)
    return rates | {"ratio": rates["two_mbit_s"] / rates["one_mbit_s"]}


def delays(seconds: float) -> dict[str, Any]:
    results = {}
    for name, bit_rate in (("100_kbit_s", 1e5), ("20_mbit_s", 20e6)):
        each = 1e3 * delay.frame_delays_s(bit_rate, seconds, min(usable_cores(), 2))
        results[name] = {"median_ms": float(np.median(each)), "worst_ms": float(each.max())}
    return results


def _cpu_name() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, platform.machine())


def machine() -> dict[str, Any]:
    return {"version": native.version, "cpu": _cpu_name()}


def run(quick: bool, say: Callable[[str], None]) -> dict[str, Any]:
    rounds, size, seconds = (1, 100_000, 0.1) if quick else (5, 3_000_000, 1.0)
    results = machine()
    say("decoders")
    results["decoder"] = decoders(rounds)
    results["turbo"] = turbo_decoders(rounds)
    results["ldpc"] = ldpc_decoders(rounds)
    say("receivers")
    results["receivers"] = {
        name: receivers.measure(name, 16 * size, rounds) for name in receivers.EBN0_DB
    }
    say("receivers among echoes and interferers")
    results["hard_cases"] = {
        name: receivers.measure_case(name, 16 * size, rounds) for name in receivers.CASES
    }
    say("station")
    results["station"] = station.measure(1 if quick else 8, rounds)
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder:
        say("receiver, transmitter, channel and simulator")
        files = _Recordings(Path(folder), size)
        results |= link(files, rounds)
        say("conditioner")
        results["conditioner_mbit_s"] = conditioner(files, rounds)
        say("two cores, start-up and memory")
        results["two_cores"] = two_cores(files, rounds)
        results["command"] = {
            "start_up_s": min(files.command(files.short)[0] for _ in range(rounds)),
            "peak_mb": files.command(files.signal, 1)[1],
            "peak_mb_at_ten_times": files.command(files.signal, 10)[1],
        }
    say("delay")
    gc.collect()  # Closing the deleted recordings takes a second, which must not count as delay.
    results["delay"] = delays(seconds)
    return results
