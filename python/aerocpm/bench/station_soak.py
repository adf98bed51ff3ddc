# SPDX-License-Identifier: GPL-3.0-or-later
"""A live station of eight links, fed through a pipe at a radio's pace."""

import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..io.sample_formats import SampleFormat
from ..profiles import profile
from ..station import modulate, receive
from .memory import MemoryWatch
from .station import BIT_RATE, LINKS, SAMPLE_RATE

_SYNC_WORD, _FRAME_BYTES, _FRAMES = "FE6B2840", 125, 25
"""Each link repeats this many numbered PCM frames."""
_REPEATS = 4
"""The phase of SOQPSK comes back after four repeats, so a loop of them has no seam."""
_LOOP_S = _REPEATS * _FRAMES * 8 * _FRAME_BYTES / BIT_RATE
_EBN0_DB = 15
_PIECE_S = 0.001
_MOST_LATE_S = 0.25
"""A radio's buffers overflow if its reader is this late."""
_FRAMES_AT_ENDS = 4
"""A link may miss this many frames where the stream begins and ends."""


def _frames(link: int) -> np.ndarray:
    frames = np.random.default_rng(link).integers(256, size=(_FRAMES, _FRAME_BYTES), dtype=np.uint8)
    frames[:, :4] = np.frombuffer(bytes.fromhex(_SYNC_WORD), np.uint8)
    frames[:, 4] = np.arange(_FRAMES)
    return frames


def _loop() -> bytes:
    """The band as cs16. It is made in the frequency domain, so that its end joins its start."""
    from scipy import fft

    link, size = profile("soqpsk-tg", bit_rate=BIT_RATE), round(_LOOP_S * SAMPLE_RATE)
    own, spectrum = round(_LOOP_S * link.sample_rate), np.zeros(size, np.complex64)
    for index, settings in enumerate(LINKS):
        sent = modulate(np.tile(_frames(index), (_REPEATS + 2, 1)).tobytes(), link)
        sent = sent[own // _REPEATS :][:own]
        bins = np.arange(-own // 2, own // 2)
        spectrum[bins + round(settings["offset"] * _LOOP_S)] += fft.fft(sent / np.std(sent))[bins]
    band = fft.ifft(spectrum) * np.float32(size / own)
    deviation = np.sqrt(SAMPLE_RATE / BIT_RATE / 10 ** (_EBN0_DB / 10) / 2)
    band += np.random.default_rng(0).normal(0, deviation, 2 * size).view(complex)
    return SampleFormat.named("cs16").encode(band * np.float32(0.2 / np.std(band))).tobytes()


def _feed(descriptor: int, loop: bytes, seconds: float) -> tuple[float, float, float]:
    """Returns the seconds of signal written, the worst lateness, and its own CPU seconds."""
    size, pieces, late_s = round(len(loop) * _PIECE_S / _LOOP_S), 0, 0.0
    with suppress(BrokenPipeError), open(descriptor, "wb") as pipe:
        # The clock starts once the station has taken more than the pipe and its buffers hold.
        pipe.write(loop)
        started = time.monotonic()
        while _LOOP_S + pieces * _PIECE_S < seconds:
            pipe.write(memoryview(loop)[pieces * size % len(loop) :][:size])
            pieces += 1
            early_s = started + pieces * _PIECE_S - time.monotonic()
            late_s = max(late_s, -early_s)
            time.sleep(max(early_s, 0))
    return _LOOP_S + pieces * _PIECE_S, late_s, time.thread_time()


def _right_and_wrong(file: Path, link: int) -> tuple[int, int]:
    got = np.fromfile(file, np.uint8).reshape(-1, _FRAME_BYTES)
    right = int(np.all(got == _frames(link)[got[:, 4] % _FRAMES], axis=1).sum())
    return right, len(got) - right


def run(seconds: float, say: Callable[[str], None]) -> dict[str, Any]:
    loop, memory = _loop(), MemoryWatch(seconds)
    links = [each | {"sync_word": _SYNC_WORD, "frame_bits": 8 * _FRAME_BYTES} for each in LINKS]

    def watch(stats: dict[str, Any]) -> None:
        if size_mb := memory.look(stats["signal_s"]):
            say(f"{stats['signal_s']:.0f} s of the station: {size_mb:.0f} MB")

    read_end, write_end = os.pipe()
    with (
        tempfile.TemporaryDirectory(prefix="aerocpm-soak-") as folder,
        ThreadPoolExecutor() as pool,
    ):
        feeder, cpu_before = pool.submit(_feed, write_end, loop, seconds), time.process_time()
        try:
            result = receive(
                f"/dev/fd/{read_end}",
                folder,
                station=links,
                sample_rate=SAMPLE_RATE,
                sample_format="cs16",
                live=True,
                progress=watch,
            )
        finally:
            os.close(read_end)
        fed_s, late_s, feeder_cpu_s = feeder.result()
        cpu_s = time.process_time() - cpu_before - feeder_cpu_s
        files = [Path(folder, f"{each['name']}.bin") for each in links]
        counts = [_right_and_wrong(file, index) for index, file in enumerate(files)]
    signal_s = result.stats["signal_s"] if result.interrupted else fed_s
    sent = int(signal_s * BIT_RATE / (8 * _FRAME_BYTES))
    shed = sum(each["samples_shed"] for each in result.stats["links"].values())
    is_whole = all(right >= sent - _FRAMES_AT_ENDS and not wrong for right, wrong in counts)
    checks = {
        "frames were lost or wrong": is_whole,
        "samples were shed": not shed,
        f"it fell {1e3 * _MOST_LATE_S:.0f} ms behind": late_s < _MOST_LATE_S,
    }
    return memory.verdict(checks) | {
        "interrupted": result.interrupted,
        "seconds": signal_s,
        "frames_sent": sent * len(links),
        "frames_delivered": sum(right for right, _ in counts),
        "wrong_frames": sum(wrong for _, wrong in counts),
        "samples_shed": shed,
        "worst_late_s": late_s,
        "cpu_s_per_s": cpu_s / max(signal_s, _LOOP_S),
    }
