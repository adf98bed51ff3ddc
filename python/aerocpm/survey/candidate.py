# SPDX-License-Identifier: GPL-3.0-or-later
"""One occupied band, cut out for a closer look."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from . import repetition
from .bands import Band
from .excerpt import PASSBAND, Cut, Excerpt
from .spectrogram import Spectrogram

OVERSAMPLING = 6
"""Samples a second for each Hz of width. ARTM CPM sends 2.4 bit/s in each, and needs 2 a bit."""
_CYCLES = 300_000
"""The cut's duration times the band's width. It holds a framed link's longest segment."""
_CLOSE_WIDTH = 1.4
"""The filter's width over the band's, which keeps the noise out of the rate lines."""
_GATE_SAMPLES = 48 * OVERSAMPLING
_CLOSE_BLOCKS = 110_000 * OVERSAMPLING // _GATE_SAMPLES
_GATES = ((3, 12), (21, 1.7))
"""A median over so many blocks shows a pause if it varies by that factor. Strong bursts may be
short, and weak ones must be long."""
_LEAST_DUTY = 0.15
_STEADY_SAMPLES = 1000 * OVERSAMPLING
_FADED_RIPPLE = 0.5
_FILTER_RIPPLE = 0.03
"""What the filter itself adds to a CPM's dispersion."""
_LINE_CELLS, _LINE_SURROUNDINGS = 2048, 81
"""These cells resolve the lines of a fill word, but not those of a whole frame."""
_LINE_RISE = 3
"""How far a line stands above the continuous spectrum round it."""
_LINE_SHARE = 0.1
"""A signal with this share of its power in lines counts as repetitive."""
_LEAST_FRAME_CYCLES = 100
"""A shorter period may be that of the fill, in frames so long that their sync word is lost."""
_SWEPT_REACH, _LEAST_WIDENING = 2.8, 1.2
"""In widths of the band: the span in which the rest of a signal may lie, and a gain that counts."""


class Candidate:
    def __init__(self, excerpt: Excerpt, spectrum: Spectrogram, band: Band) -> None:
        self.band, self.spectrum = band, spectrum
        duration_s = _CYCLES / band.width_hz
        start = spectrum.onset(band.low_hz, band.high_hz, duration_s)
        self._rate = OVERSAMPLING * band.width_hz
        self._cut = excerpt.cut(band.centre_hz, 2 / 3 * self._rate, start, duration_s)
        self.duration_s = len(self._cut.samples) / self._cut.sample_rate
        self.reach_hz = PASSBAND / 2 * min(self._cut.sample_rate, self._rate)
        """The farthest from the band's centre that the samples show."""
        blocks = self._blocks(_CLOSE_WIDTH)
        self._powers = np.square(np.abs(blocks), dtype=float).mean(axis=1)
        self._on = _occupied(self._powers)
        span = np.arange(self._on[0], self._on[-1] + 1)
        self.unbroken = self._at_unit_power(blocks, span)
        """The band alone, from the signal's start on."""
        # Fill at the edge of the band looks like a pause, and cutting it out would break the clock.
        self._kept = span if len(self._on) > _LEAST_DUTY * len(span) else self._on
        self.close = self._at_unit_power(blocks, self._kept)
        """The same, but without the pauses if they are long."""
        self.dispersion = _dispersion(self._at_unit_power(blocks, self._on).samples)
        """The power's variance over its squared mean: 1 for noise, and 0 for a clean CPM."""

    def _blocks(self, width: float) -> np.ndarray:
        band, reach_hz = self.band, width * self.band.width_hz / 2
        low_hz = max(band.centre_hz - reach_hz, band.room_hz[0])
        high_hz = min(band.centre_hz + reach_hz, band.room_hz[1])
        samples = self._cut.channel(band.centre_hz, self._rate, low_hz, high_hz).samples
        return np.resize(samples, (max(len(samples) // _GATE_SAMPLES, 1), _GATE_SAMPLES))

    def _at_unit_power(self, blocks: np.ndarray, chosen: np.ndarray) -> Cut:
        blocks = blocks[chosen[:_CLOSE_BLOCKS]]
        rms = np.sqrt(np.mean(np.square(np.abs(blocks), dtype=float)))
        return Cut(blocks.ravel() / np.float32(rms + 1e-30), self._rate, self.band.centre_hz)

    def wider(self, width: float) -> Cut:
        """Like `close`, with this many times the band's width."""
        return self._at_unit_power(self._blocks(width), self._kept)

    def _first(self, on_s: float) -> np.ndarray:
        return self._on[: int(min(on_s * self._rate / _GATE_SAMPLES + 1, len(self._on)))]

    def bursts(self, on_s: float) -> int:
        """In the same stretch as `stretch` gives."""
        return 1 + int(np.count_nonzero(np.diff(self._first(on_s)) > 1))

    def power(self, on_s: float) -> float:
        """Over the noise, in the same stretch as `stretch` gives."""
        noise = self.band.noise * _CLOSE_WIDTH * self.band.width_hz
        return max(float(self._powers[self._first(on_s)].mean()) - noise, 1e-3 * noise)

    def stretch(self, on_s: float) -> tuple[Cut, float]:
        """The unfiltered samples until the signal has been on for so long; and its time on."""
        on, block_s = self._first(on_s), _GATE_SAMPLES / self._rate
        first, end = np.array([max(on[0] - 2, 0), on[-1] + 3]) * block_s * self._cut.sample_rate
        return self._cut.part(round(first), round(end - first)), len(on) * block_s

    @property
    def line_share(self) -> float:
        return self._lines[0]

    @property
    def without_lines(self) -> Cut | None:
        """`close` without its spectral lines, or None if it has few.

        What is left of repetitive data is the part that changes, which has no false rates.
        """
        return self._lines[1]

    @cached_property
    def _lines(self) -> tuple[float, Cut | None]:
        samples = self.close.samples
        if len(samples) < 16 * _LINE_CELLS:
            return 0, None
        bins = fft.fft(samples, _LINE_CELLS * fft.next_fast_len(len(samples) // _LINE_CELLS + 2))
        cells = bins.reshape(_LINE_CELLS, -1)
        power = np.square(np.abs(cells)).sum(axis=1) + np.float32(1e-20)
        smooth = ndimage.median_filter(power, _LINE_SURROUNDINGS, mode="wrap")
        gains = np.where(power > _LINE_RISE * smooth, smooth / power, np.float32(1))
        share = float(1 - np.sum(gains * power) / power.sum())
        if share < _LINE_SHARE:
            return share, None
        cells *= np.sqrt(gains)[:, None]
        return share, Cut(fft.ifft(bins)[: len(samples)], self._rate, self.close.offset_hz)

    @cached_property
    def periods(self) -> repetition.Periods | None:
        return repetition.find_periods(self.close, self.band.width_hz)

    @property
    def frame_s(self) -> float | None:
        """The time of one frame, or of a few, if the signal shows it."""
        frame_s = self.periods.frame_s if self.periods else 0
        return frame_s if frame_s * self.band.width_hz > _LEAST_FRAME_CYCLES else None

    def widened(self) -> Band | None:
        """The band that random data would fill, if repetitive data has filled much less."""
        band = self.band
        if not self.periods:
            return None
        blocks = self._blocks(_SWEPT_REACH)[self._kept]
        cut = Cut(blocks.ravel(), self._rate, band.centre_hz)
        low_hz, high_hz = repetition.swept_hz(cut, band.width_hz, band.noise)
        low_hz = min(max(low_hz, band.room_hz[0]), band.low_hz)
        high_hz = max(min(high_hz, band.room_hz[1]), band.high_hz)
        if (gain := (high_hz - low_hz) / band.width_hz) < _LEAST_WIDENING:
            return None
        density = band.noise + (band.density - band.noise) / gain
        return replace(band, low_hz=low_hz, high_hz=high_hz, density=density)

    @property
    def ripple(self) -> float:
        """By how much the dispersion exceeds that of a constant envelope in the band's noise."""
        noise = _CLOSE_WIDTH * self.band.noise
        share = noise / (self.band.density - self.band.noise + noise)
        return self.dispersion - (1 - (1 - share) ** 2)

    @property
    def may_have_echoes(self) -> bool:
        return self.ripple > _FILTER_RIPPLE

    @property
    def is_faded(self) -> bool:
        """Whether the envelope varies so much that a CPM would have lost a part of its band."""
        return self.ripple > _FADED_RIPPLE


def _dispersion(samples: np.ndarray) -> float:
    """It is measured over short spans, so that slow fading does not count."""
    powers, size = np.square(np.abs(samples)), min(len(samples), _STEADY_SAMPLES)
    spans = powers[: len(powers) // size * size].reshape(-1, size)
    return float(np.mean(spans.var(axis=1) / (np.square(spans.mean(axis=1)) + 1e-20)))


def _occupied(powers: np.ndarray) -> np.ndarray:
    """The indices of the blocks in which the signal is on."""
    for blocks, contrast in _GATES:
        # SciPy 1.15's median filter corrupts memory if its window is longer than the array.
        padded = np.pad(powers.astype(float), blocks // 2, mode="reflect")
        smooth = np.median(np.lib.stride_tricks.sliding_window_view(padded, blocks), axis=1)
        low, high = smooth.min(), smooth.max()
        if high > contrast * low:
            return np.flatnonzero(smooth >= np.sqrt(max(low, high / 100) * high))
    return np.arange(len(powers))
