# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that a scan may look at, and narrow cuts of them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .. import aerocpm_python as native
from ..io.recordings import Reader

PASSBAND = 0.92
"""The noise bandwidth of a cut, over its sample rate."""
_CHUNK = 1 << 21
_LONGEST_CUT = 1 << 28
"""This bounds the time that one narrow signal in a long recording can take."""
_MOST_DECIMATION, _TRANSITION = 1024, 0.06
"""The channeliser's limit, and its filter's transition band over the lower of its two rates."""
_MARGIN = 64
"""Output samples on each side of a chunk, in which the channeliser's filter settles."""
_LARGEST_VALUE = 1e9
"""Anything larger is no sample, and its fourth power would overflow a float."""


@dataclass(frozen=True)
class Cut:
    """A part of the band, with `offset_hz` of the source at its centre."""

    samples: np.ndarray
    sample_rate: float
    offset_hz: float

    def channel(self, offset_hz: float, sample_rate: float, low_hz: float, high_hz: float) -> "Cut":
        """Retunes, filters and resamples. The frequencies count from the source's centre.

        The filter is 6 dB down at `low_hz` and `high_hz`.
        """
        slope_hz = _TRANSITION / 2 * min(sample_rate, self.sample_rate)
        subband = native.subband(
            offset_hz=np.clip(
                offset_hz - self.offset_hz, -self.sample_rate / 2, self.sample_rate / 2
            ),
            sample_rate=sample_rate,
            low_hz=min(low_hz - offset_hz + slope_hz, -slope_hz),
            high_hz=max(high_hz - offset_hz - slope_hz, slope_hz),
        )
        samples = native.core.channelize(self.samples, self.sample_rate, [subband])[0]
        return Cut(samples, sample_rate, offset_hz)

    def part(self, start: int, count: int) -> "Cut":
        return Cut(self.samples[start : start + count], self.sample_rate, self.offset_hz)


class Excerpt(ABC):
    """Samples at one centre frequency, which can be read in any order."""

    def __init__(self, length: int, sample_rate: float) -> None:
        self.length, self.sample_rate = length, sample_rate

    @abstractmethod
    def _fill(self, start: int, out: np.ndarray) -> None: ...

    def read(self, start: int, count: int) -> np.ndarray:
        """Zeros stand for what lies outside the excerpt, and for values that are not finite."""
        samples = np.zeros(count, np.complex64)
        first, end = max(start, 0), min(start + count, self.length)
        if first < end:
            self._fill(first, samples[first - start : end - start])
        values = samples.view(np.float32)
        with np.errstate(invalid="ignore"):
            if not (values.max() < _LARGEST_VALUE and values.min() > -_LARGEST_VALUE):
                values[~(np.abs(values) < _LARGEST_VALUE)] = 0
        return samples

    def cut(self, offset_hz: float, least_rate: float, start: int, duration_s: float) -> Cut:
        """The band round a frequency, at the lowest whole fraction of the rate that is enough."""
        step = int(np.clip(self.sample_rate / least_rate, 1, _MOST_DECIMATION))
        rate, margin = self.sample_rate / step, _MARGIN * step
        end = min(
            start + math.ceil(duration_s * self.sample_rate), start + _LONGEST_CUT, self.length
        )
        if step == 1:
            return Cut(self.read(start, end - start), rate, 0)
        parts, chunk = [], _CHUNK // step * step
        for first in range(start, end, chunk):
            count = min(chunk, end - first)
            wide = Cut(self.read(first - margin, count + 2 * margin), self.sample_rate, 0)
            narrow = wide.channel(offset_hz, rate, -math.inf, math.inf).part(_MARGIN, count // step)
            # The channeliser's oscillator starts afresh with each chunk.
            turns = offset_hz / self.sample_rate * (first - start) % 1
            parts.append(narrow.samples * np.complex64(np.exp(-2j * np.pi * turns)))
        return Cut(np.concatenate(parts), rate, offset_hz)


class ArrayExcerpt(Excerpt):
    def __init__(self, samples: np.ndarray, sample_rate: float) -> None:
        super().__init__(len(samples), sample_rate)
        self._samples = samples

    def _fill(self, start: int, out: np.ndarray) -> None:
        out[:] = self._samples[start : start + len(out)]


class FileExcerpt(Excerpt):
    def __init__(self, reader: Reader, length: int, sample_rate: float) -> None:
        super().__init__(length, sample_rate)
        self._reader = reader

    def _fill(self, start: int, out: np.ndarray) -> None:
        self._reader.move_to(start)
        while len(out) and (count := self._reader.read_into(out)) != 0:
            out = out[count or 0 :]
