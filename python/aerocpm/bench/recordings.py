# SPDX-License-Identifier: GPL-3.0-or-later
"""A noisy transmission in a file, and the workloads that send and receive it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from ..hier import receiver, transmitter
from ..io.recordings import Reader
from ..io.sample_formats import SampleFormat
from ..profiles import Profile, profile
from .timing import Workload, on_cores


class Recording:
    """A cf32 recording of random payload at an all-in Eb/N0, with carrier and clock offsets."""

    def __init__(self, folder: Path, link: Profile, ebn0_db: float, size: int) -> None:
        self.link, self.signal = link, folder / "signal.cf32"
        self.payload = np.random.default_rng(0).bytes(size)
        self.air = native.channel_spec(
            sample_rate=link.sample_rate,
            snr_db=link.snr_db(ebn0_db),
            cfo_hz=0.0024 * link.sample_rate,
            clock_ppm=10,
        )
        self.heard = native.core.through_channel(
            self.air, native.core.transmit(link.spec, self.payload)
        )
        self.heard.tofile(self.signal)

    def as_integers(self, extension: str) -> Path:
        path = self.signal.with_suffix("." + extension)
        SampleFormat.named(extension).encode(self.heard * (0.25 / np.std(self.heard))).tofile(path)
        return path

    def receiving(
        self, file: Path, threads: int = 1, key: str = "bytes", **settings: str
    ) -> Workload:
        """A workload that reads a file as `rx` does. It counts payload bits, or the counter `key`.

        The receiver is made only once.
        """
        top, listener = gr.top_block(), receiver(profile(self.link, **settings), threads=threads)
        direct = listener.direct_reading([Reader(file)])
        top.connect(direct.sources[0], listener)

        def work() -> float:
            before = listener.stats()
            direct.begin()
            top.run()
            made = {name: listener.stats()[name] - before[name] for name in ("bytes", key)}
            if abs(made["bytes"] / len(self.payload) - file.name.startswith("signal")) > 0.1:
                raise RuntimeError("the receiver did not deliver its benchmark")
            return float(made[key] * (8 if key == "bytes" else 1))

        return work

    def receiving_on(self, cores: int) -> Workload:
        """A workload that receives the signal on `cores` cores, with a thread for each."""
        with on_cores(cores):
            receiving = self.receiving(self.signal, cores)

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
        arguments += ["--sample-rate", str(self.link.sample_rate)]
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
