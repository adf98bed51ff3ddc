# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra of short snapshots of a source, which take none of its speed."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Protocol

import numpy as np
from gnuradio import blocks, gr

from ..io.blocks import stream_sink
from ..io.recordings import Reader
from .sources import Antennas

BINS = 512
_SAMPLES = 8 * BINS
_WINDOW = np.hanning(BINS + 1)[:-1] / (BINS / 2)
"""Hann's window, scaled so that a tone at full scale has a power of 1."""
_RECORDING_SNAPSHOTS = 256
_DENSE_STEP_S, _DENSE_SNAPSHOTS, _SPARSE_STEP_S = 0.004, 512, 0.2
"""A stream's length is unknown, so it is sampled densely at first, in case it is short."""
_MOST_STRIDE = 1 << 17
"""keep_m_in_n waits for a whole stride, so that must be a small part of the source's buffer."""
_MOST_WAITING = 1024

Snapshot = tuple[float, np.ndarray]
"""The end of the samples that it stands for, in seconds of samples, and each bin's power."""


def power_spectrum(samples: np.ndarray) -> np.ndarray:
    """Welch's mean over the whole segments, lowest frequency first. SciPy is slow to import."""
    segments = samples[: len(samples) // BINS * BINS].reshape(-1, BINS)
    bins = np.fft.fft(np.where(np.isfinite(segments), segments, 0) * _WINDOW)
    return np.fft.fftshift(np.mean(bins.real**2 + bins.imag**2, axis=0))


class Snapshots(Protocol):
    def until(self, position_s: float) -> Iterator[Snapshot]:
        """The new ones, in order, up to the receivers' position in seconds of samples."""


class _Lookups:
    """Looks into a recording behind the receivers, so no samples need pass the flowgraph."""

    def __init__(self, read: Callable[[int], np.ndarray], length: int, sample_rate: float) -> None:
        self._read, self._sample_rate, self._position = read, sample_rate, 0
        self._step = max(length / _RECORDING_SNAPSHOTS, _SAMPLES)

    def until(self, position_s: float) -> Iterator[Snapshot]:
        first, last = self._position, round(position_s * self._sample_rate)
        if last - first < BINS:
            return
        self._position, count = last, math.ceil((last - first) / self._step)
        for end in np.linspace(first, last, min(count, _RECORDING_SNAPSHOTS) + 1)[1:]:
            if len(samples := self._read(max(int(end) - _SAMPLES, 0))) >= BINS:
                yield end / self._sample_rate, power_spectrum(samples)


def _read_file(reader: Reader, first_byte: int, start: int) -> np.ndarray:
    """Leaves the file's position as it is. The receiver meets and reports the file's errors."""
    size, descriptor = reader.format.size, reader.input.descriptor or 0
    try:
        raw = os.pread(descriptor, _SAMPLES * size, first_byte + start * size)
    except OSError:
        raw = b""
    samples = np.empty(len(raw) // size, np.complex64)
    reader.format.decode(np.frombuffer(raw, np.uint8, len(samples) * size), samples)
    return samples


class _Collector:
    """Takes snapshots that come a `step_s` apart, end to end."""

    def __init__(self, step_s: float) -> None:
        self.waiting: deque[Snapshot] = deque(maxlen=_MOST_WAITING)
        self.count, self._step_s = 0, step_s

    def write(self, snapshots: np.ndarray) -> None:
        for samples in snapshots:
            self.count += 1
            self.waiting.append((self.count * self._step_s, power_spectrum(samples)))


class _Tap:
    """Stock blocks thin out a stream, so Python wakes only for the snapshots."""

    def __init__(self, top: gr.top_block, port: Any, sample_rate: float) -> None:
        stride = min(max(round(_DENSE_STEP_S * sample_rate), _SAMPLES), _MOST_STRIDE)
        step_s, size = stride / sample_rate, gr.sizeof_gr_complex * _SAMPLES
        thinning = math.ceil(_SPARSE_STEP_S / step_s)
        self._dense, self._sparse = _Collector(step_s), _Collector(thinning * step_s)
        self._gate, self._position_s = blocks.copy(size), 0.0
        cutter = blocks.keep_m_in_n(gr.sizeof_gr_complex, _SAMPLES, stride, 0)
        vectors = blocks.stream_to_vector(gr.sizeof_gr_complex, _SAMPLES)
        top.connect(port, cutter, vectors)
        thinner = blocks.keep_one_in_n(size, thinning)
        for block, collector in (self._gate, self._dense), (thinner, self._sparse):
            block.set_min_output_buffer(0, 64)  # The source need not wait while Python is busy.
            vector: Any = (np.complex64, _SAMPLES)
            top.connect(vectors, block, stream_sink(collector, vector))

    def until(self, position_s: float) -> Iterator[Snapshot]:
        has_dense_ended = self._dense.count >= _DENSE_SNAPSHOTS
        self._gate.set_enabled(not has_dense_ended)
        for waiting in (self._dense.waiting, self._sparse.waiting)[: 1 + has_dense_ended]:
            while waiting and waiting[0][0] <= position_s:
                if (snapshot := waiting.popleft())[0] > self._position_s:
                    self._position_s = snapshot[0]
                    yield snapshot


def snapshots_of(
    top: gr.top_block, antennas: Antennas, source: object, duration_s: float | None
) -> Snapshots:
    """Of the first antenna, whose `source` is a name or an array. Call it before the start."""
    rate, reader = antennas.sample_rate, next(iter(antennas.readers), None)
    most = (duration_s or math.inf) * rate
    if isinstance(source, np.ndarray):
        return _Lookups(lambda start: source[start:][:_SAMPLES], int(min(len(source), most)), rate)
    if reader and reader.plain_file:
        reader.move_to(0)
        read = partial(_read_file, reader, reader.input.seek(0, os.SEEK_CUR))
        length = (reader.input.bytes_left() or 0) // reader.format.size
        return _Lookups(read, int(min(length, most)), rate)
    return _Tap(top, antennas.ports[0], rate)
