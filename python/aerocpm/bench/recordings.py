# SPDX-License-Identifier: GPL-3.0-or-later
"""A noisy transmission in a file, and the workloads that send and receive it."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from ..hier import receiver, transmitter
from ..io.recordings import Reader
from ..io.sample_formats import SampleFormat
from ..profiles import Profile, profile
from ..station import receive
from .timing import Workload, on_cores

_RECEIVERS_BUFFER = 1 << 18
"""The items of the buffer that a receiver asks for at 50 Msample/s."""
_PIPE_REPEATS = 4
"""The time includes making the receiver, so a pipe gives the file this many times."""


class Recording:
    """A cf32 recording of random payload at an all-in Eb/N0, with carrier and clock offsets.

    `impairments` are further fields of its `channel_spec`.
    """

    def __init__(
        self, folder: Path, link: Profile, ebn0_db: float, size: int, **impairments: Any
    ) -> None:
        self.link, self.signal = link, folder / "signal.cf32"
        self.payload = np.random.default_rng(0).bytes(size)
        self.air = native.channel_spec(
            sample_rate=link.sample_rate,
            snr_db=link.snr_db(ebn0_db),
            cfo_hz=0.0024 * link.sample_rate,
            clock_ppm=10,
            **impairments,
        )
        self.heard = native.core.through_channel(
            self.air, native.core.transmit(link.spec, self.payload)
        )
        self.heard.tofile(self.signal)

    def as_integers(self, extension: str) -> Path:
        path = self.signal.with_suffix("." + extension)
        SampleFormat.named(extension).encode(self.heard * (0.25 / np.std(self.heard))).tofile(path)
        return path

    def _counting(
        self, listener: receiver, run: Callable[[], None], key: str = "bytes", share: float = 1
    ) -> Workload:
        """A workload that checks that `run` delivers this share of the payload."""

        def work() -> float:
            before = listener.stats()
            run()
            made = {name: listener.stats()[name] - before[name] for name in ("bytes", key)}
            if abs(made["bytes"] / len(self.payload) - share) > 0.1:
                raise RuntimeError("the receiver did not deliver its benchmark")
            return float(made[key] * (8 if key == "bytes" else 1))

        return work

    def receiving(
        self, *files: Path, threads: int = 1, key: str = "bytes", **settings: str
    ) -> Workload:
        """A workload that reads a file for each antenna, as `rx` does.

        It counts payload bits, or the counter `key`. The receiver is made only once.
        """
        top = gr.top_block()
        listener = receiver(profile(self.link, **settings), antennas=len(files), threads=threads)
        direct = listener.direct_reading([Reader(file) for file in files])
        for antenna, source in enumerate(direct.sources):
            top.connect(source, (listener, antenna))

        def run() -> None:
            direct.begin()
            top.run()

        return self._counting(listener, run, key, files[0].name.startswith("signal"))

    def in_flowgraph(self, file: Path) -> tuple[Workload, Workload]:
        """Workloads for the receiver block behind a stock file source, and for the source alone."""
        given = SampleFormat.of_file(file)
        listener = receiver(self.link, sample_format=given.port_name)

        def feeding(block: Any) -> Callable[[], None]:
            top, source = gr.top_block(), blocks.file_source(given.size, str(file))
            top.connect(source, block)

            def run() -> None:
                source.seek(0, os.SEEK_SET)
                # GNU Radio keeps a buffer's size as its maximum.
                source.set_max_output_buffer(0, -1)
                if block is not listener:
                    source.set_min_output_buffer(0, _RECEIVERS_BUFFER)
                top.run()

            return run

        alone = feeding(blocks.null_sink(given.size))

        def source_alone() -> float:
            alone()
            return 8 * len(self.payload)

        return self._counting(listener, feeding(listener)), source_alone

    def from_pipe(self, file: Path) -> Workload:
        """A workload that does all that `rx -` does, while another process writes the pipe."""

        def work() -> float:
            with subprocess.Popen(["cat", *[file] * _PIPE_REPEATS], stdout=subprocess.PIPE) as feed:
                assert feed.stdout
                pipe, kind = f"/dev/fd/{feed.stdout.fileno()}", file.suffix[1:]
                stats = receive(pipe, None, profile=self.link, sample_format=kind).stats
            if stats["bytes"] < 0.9 * _PIPE_REPEATS * len(self.payload):
                raise RuntimeError("the receiver did not deliver its benchmark")
            return float(8 * stats["bytes"])

        return work

    def receiving_on(self, cores: int, *files: Path) -> Workload:
        """A workload that receives on `cores` cores, with a thread for each."""
        with on_cores(cores):
            receiving = self.receiving(*files, threads=cores)

        def work() -> float:
            with on_cores(cores):
                return receiving()

        return work

    def command(self, file: Path, repeats: int = 0) -> tuple[float, float]:
        """The seconds and peak megabytes of `aerocpm rx` on a file, or a pipe that repeats it."""
        code = (
            "import atexit, sys; from gnuradio.aerocpm.cli import main; "
            "atexit.register(lambda: print(open('/proc/self/status').read())); main()"
        )
        arguments = ["rx", "-" if repeats else str(file), "-o", os.devnull, "-p", self.link.name]
        arguments += ["--sample-rate", str(self.link.sample_rate), "--threads", "4"]
        started = time.perf_counter()
        with subprocess.Popen(
            ["cat", os.devnull, *[file] * repeats], stdout=subprocess.PIPE
        ) as feed:
            done = subprocess.run(
                [sys.executable, "-c", code, *arguments],
                stdin=feed.stdout,
                capture_output=True,
                check=False,
            )
        if done.returncode not in (0, 3):  # Status 3 is a lost frame, which can happen.
            raise RuntimeError(f"rx failed in its benchmark: {done.stderr.decode()}")
        peak_kb = int(done.stdout.split(b"VmHWM:")[1].split()[0])
        return time.perf_counter() - started, peak_kb / 1e3

    def transmit(self) -> Workload:
        top, source = gr.top_block(), blocks.vector_source_b(list(self.payload))
        sender = transmitter(self.link)
        top.connect(source, sender, blocks.null_sink(gr.sizeof_gr_complex))

        def work() -> float:
            source.rewind()
            top.run()
            sender.frames_sent()  # This raises if the transmitter has failed.
            return 8 * len(self.payload)

        return work
