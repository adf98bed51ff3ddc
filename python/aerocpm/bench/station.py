# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of a station's eight links in a wide band, beside their narrow receivers."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks, gr
from gnuradio import filter as filters

from .. import aerocpm_python as native
from ..io.blocks import BUFFER_ITEMS
from ..io.sample_formats import SampleFormat
from ..links.band import narrow_rate, subband_of
from ..profiles import profile
from ..station import impair, modulate, receive
from .timing import Workload, best_rates, on_cores

SAMPLE_RATE = 40e6
OFFSETS_HZ = [(index - 3.5) * 3e6 for index in range(8)]
BIT_RATE, _EBN0_DB = 1e6, 13
LINKS: list[dict[str, Any]] = [
    {"name": index, "offset": offset_hz, "profile": "soqpsk-tg", "bit_rate": BIT_RATE}
    for index, offset_hz in enumerate(OFFSETS_HZ)
]
_PEER_SAMPLES = 1 << 23


def _store(samples: np.ndarray, path: Path, repeats: int) -> Path:
    levels = SampleFormat.named("cs16").encode(samples * np.float32(0.2 / np.std(samples)))
    with path.open("wb") as file:
        for _ in range(repeats):
            levels.tofile(file)
    return path


def _cutting(make: Callable[[], list[gr.basic_block]], outputs: int) -> Workload:
    """A workload that runs the blocks side by side on zeros, and counts the band's samples."""
    size = gr.sizeof_gr_complex

    def work() -> float:
        top, source, head = (
            gr.top_block(),
            blocks.null_source(size),
            blocks.head(size, _PEER_SAMPLES),
        )
        for block in (source, head):
            block.set_min_output_buffer(0, BUFFER_ITEMS)
        top.connect(source, head)
        for cutter in make():
            top.connect(head, cutter)
            for output in range(outputs):
                top.connect((cutter, output), blocks.null_sink(size))
        top.run()
        return _PEER_SAMPLES

    return work


def measure(repeats: int, rounds: int) -> dict[str, float]:
    """CPU seconds for each second of signal. The signal lasts `repeats` quarters of a second."""
    link, count = profile("soqpsk-tg", bit_rate=BIT_RATE), len(OFFSETS_HZ)
    payloads = np.random.default_rng(0).integers(256, size=(count, 31_250), dtype=np.uint8)
    sent = [modulate(payload, link) for payload in payloads]
    band = impair(sent, link, cfo_hz=OFFSETS_HZ, ebn0_db=_EBN0_DB, output_rate=SAMPLE_RATE)
    bits = 8 * int(payloads[0].size) * repeats

    def samples_of(stats: list[dict[str, int]]) -> float:
        if any(each["bits"] < 0.95 * bits for each in stats):
            raise RuntimeError("the receivers did not deliver their benchmark")
        return bits / BIT_RATE * SAMPLE_RATE

    # The stock filter gets the channeliser's passband, stopband and attenuation.
    rate = narrow_rate(link, SAMPLE_RATE)
    taps = filters.firdes.low_pass_2(1, SAMPLE_RATE, 0.47 * rate, 0.06 * rate, 80)
    stock = partial(filters.freq_xlating_fir_filter_ccf, round(SAMPLE_RATE / rate), taps)
    subbands = [subband_of(hz, rate, SAMPLE_RATE) for hz in OFFSETS_HZ]
    with tempfile.TemporaryDirectory(prefix="aerocpm-bench-") as folder, on_cores(1):
        wide = _store(band, Path(folder, "wide.cs16"), repeats)
        narrow = _store(impair(sent[0], link, ebn0_db=_EBN0_DB), Path(folder, "one.cs16"), repeats)
        workloads: dict[str, Workload] = {
            "narrow_receivers": lambda: (
                samples_of([receive(narrow, None, profile=link).stats]) / count
            ),
            "station": lambda: samples_of(
                [
                    *receive(wide, None, station=LINKS, sample_rate=SAMPLE_RATE)
                    .stats["links"]
                    .values()
                ]
            ),
            "channelizer": _cutting(lambda: [native.channelizer(SAMPLE_RATE, subbands)], count),
            "freq_xlating_fir_filter": _cutting(
                lambda: [stock(hz, SAMPLE_RATE) for hz in OFFSETS_HZ], 1
            ),
        }
        rates = best_rates(workloads, rounds)
    return {name + "_cpu_s": SAMPLE_RATE / 1e6 / each for name, each in rates.items()}
