# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmission in noise as a file, and the hier-blocks' work on it."""

from pathlib import Path

import numpy as np
from gnuradio import blocks, gr

from .. import aerocpm_python as native
from ..hier import receiver, transmitter
from ..io.blocks import recording_source
from ..io.formats import SampleFormat
from ..profiles import Profile, profile
from .timing import Workload


class Recording:
    """At an all-in Eb/N0, with carrier and clock offsets, as cf32."""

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
            self.air, native.core.transmit(link._link, self.payload)
        )
        self.heard.tofile(self.signal)

    def as_integers(self, extension: str) -> Path:
        path = self.signal.with_suffix("." + extension)
        SampleFormat.named(extension).encode(self.heard * (0.25 / np.std(self.heard))).tofile(path)
        return path

    def receiving(
        self, file: Path, threads: int = 1, key: str = "bytes", **settings: str
    ) -> Workload:
        """It counts payload bits, or another of the counters. The receiver is made only once."""
        top, source = gr.top_block(), recording_source(file)
        listener = receiver(profile(self.link, **settings), threads=threads)
        top.connect(source, listener)

        def work() -> float:
            before = listener.stats()
            top.run()
            made = {name: listener.stats()[name] - before[name] for name in ("bytes", key)}
            if abs(made["bytes"] / len(self.payload) - file.name.startswith("signal")) > 0.1:
                raise RuntimeError("the receiver did not deliver its benchmark")
            return float(made[key] * (8 if key == "bytes" else 1))

        return work

    def transmit(self) -> Workload:
        top, source = gr.top_block(), blocks.vector_source_b(list(self.payload))
        sender = transmitter(self.link)
        top.connect(source, sender, blocks.null_sink(gr.sizeof_gr_complex))

        def work() -> float:
            source.rewind()
            top.run()
            sender.frames_sent()  # raises if it has failed
            return 8 * len(self.payload)

        return work
