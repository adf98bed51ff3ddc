# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectra of short snapshots of a source, which take none of its speed."""

import math
import os
from collections import deque
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from gnuradio import blocks, gr

from ..io.blocks import stream_sink
from ..io.recordings import Reader
from ..io.sample_formats import SampleFormat
from .sources import Antennas

BINS = 512
_SAMPLES = 8 * BINS
_WINDOW = np.hanning(BINS + 1)[:-1] / (BINS / 2)
"""Hann's window, scaled so that a tone at full scale has a power of 1."""
_FILE_SNAPSHOTS = 256
_STEP_S, _FIRST_STEP_S, _STEP_SHARE = 0.2, 0.002, 1 / 64
"""A stream may be short, so the step between its snapshots starts as a share of its length."""
_MOST_STRIDE = 1 << 17
"""keep_m_in_n waits for a whole stride, so that must be a small part of the source's buffer."""
_MOST_WAITING = 512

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


class _Queue:
    """Snapshots that one thread takes ahead of the receivers, and another transforms."""

    def __init__(self, given: SampleFormat) -> None:
        self._format = given
        self._waiting: deque[tuple[float, np.ndarray]] = deque()

    def put(self, end_s: float, samples: np.ndarray) -> None:
        if len(self._waiting) < _MOST_WAITING:
            self._waiting.append((end_s, samples))

    def until(self, position_s: float) -> Iterator[Snapshot]:
        while self._waiting and self._waiting[0][0] <= position_s:
            end_s, samples = self._waiting.popleft()
            yield end_s, power_spectrum(self._format.samples_of(samples))


class _StreamCutter(_Queue):
    """Copies snapshots out of buffers that pass through Python anyway."""

    def __init__(self, sample_rate: float, given: SampleFormat) -> None:
        super().__init__(given)
        self._sample_rate, self._position, self._start = sample_rate, 0, 0
        self._parts: list[np.ndarray] = []

    def see(self, samples: np.ndarray) -> None:
        first, self._position = self._position, self._position + len(samples)
        while self._start < self._position:
            end = self._start + _SAMPLES
            self._parts.append(samples[max(self._start - first, 0) : end - first].copy())
            if end > self._position:
                return
            end_s = end / self._sample_rate
            self.put(end_s, np.concatenate(self._parts))
            step_s = min(max(end_s * _STEP_SHARE, _FIRST_STEP_S), _STEP_S)
            self._start += max(round(step_s * self._sample_rate), _SAMPLES)
            self._parts = []


class _RadioTap(_Queue):
    """Stock blocks thin out a radio's samples, so Python wakes only for the snapshots."""

    def __init__(
        self, top: gr.top_block, port: Any, sample_rate: float, given: SampleFormat
    ) -> None:
        super().__init__(given)
        thinning = math.ceil(_STEP_S * sample_rate / _MOST_STRIDE)
        stride = max(round(_STEP_S * sample_rate / thinning), _SAMPLES)
        self._step_s, self._count = thinning * stride / sample_rate, 0
        cutter = blocks.keep_m_in_n(given.size, _SAMPLES, stride, 0)
        vectors = blocks.stream_to_vector(given.size, _SAMPLES)
        thinner = blocks.keep_one_in_n(given.size * _SAMPLES, thinning)
        thinner.set_min_output_buffer(0, 64)  # The radio need not wait while Python is busy.
        vector = np.uint8, given.size * _SAMPLES
        top.connect(port, cutter, vectors, thinner, stream_sink(self, vector))

    def write(self, snapshots: np.ndarray) -> None:
        for raw in snapshots:
            self._count += 1
            self.put(self._count * self._step_s, np.frombuffer(raw.tobytes(), self._format.item))


class WatchedReader(Reader):
    """A reader that gives snapshots. A plain file's are read behind the receivers, on demand.

    So a receiver can still read such a file itself, with no samples in the flowgraph.
    """

    _cutter: _StreamCutter | None = None

    def read_into(self, out: np.ndarray, patience_s: float | None = None) -> int | None:
        count = super().read_into(out, patience_s)
        if count and self._cutter:
            self._cutter.see(out[:count])
        return count

    def snapshots(self, sample_rate: float, given: SampleFormat) -> Snapshots:
        if not self.plain_file:
            self._cutter = _StreamCutter(sample_rate, given)
            return self._cutter
        length = min(self.input.bytes_left() or 0, self._size) // self.format.size
        return _Lookups(self, length, sample_rate)

    def samples_at(self, start: int, count: int) -> np.ndarray:
        """Of a plain file, whose position stays. It is for the receiver to meet any error."""
        size, descriptor = self.format.size, self.input.descriptor or 0
        try:
            raw = os.pread(descriptor, count * size, self._first_byte + start * size)
        except OSError:
            raw = b""
        samples = np.empty(len(raw) // size, np.complex64)
        self.format.decode(np.frombuffer(raw, np.uint8, len(samples) * size), samples)
        return samples


class _Lookups:
    def __init__(self, reader: WatchedReader, length: int, sample_rate: float) -> None:
        self._reader, self._sample_rate, self._position = reader, sample_rate, 0
        self._step = max(length / _FILE_SNAPSHOTS, _SAMPLES)

    def until(self, position_s: float) -> Iterator[Snapshot]:
        first, last = self._position, round(position_s * self._sample_rate)
        if last - first < BINS:
            return
        self._position, count = last, math.ceil((last - first) / self._step)
        for end in np.linspace(first, last, min(count, _FILE_SNAPSHOTS) + 1)[1:]:
            samples = self._reader.samples_at(max(int(end) - _SAMPLES, 0), _SAMPLES)
            if len(samples) >= BINS:
                yield end / self._sample_rate, power_spectrum(samples)


def snapshots_of(top: gr.top_block, antennas: Antennas) -> Snapshots:
    """Of the first antenna. Call it before the start."""
    if isinstance(reader := next(iter(antennas.readers), None), WatchedReader):
        return reader.snapshots(antennas.sample_rate, antennas.format)
    return _RadioTap(top, antennas.ports[0], antennas.sample_rate, antennas.format)
