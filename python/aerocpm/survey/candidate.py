# SPDX-License-Identifier: GPL-3.0-or-later
"""One occupied band, cut out for a closer look."""

from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from .bands import Band
from .excerpt import Cut, Excerpt
from .spectrogram import Spectrogram

OVERSAMPLING = 6
"""Samples a second for each Hz of width. ARTM CPM sends 2.4 bit/s in each, and needs 2 a bit."""
_CYCLES = 300_000
"""The cut's duration times the band's width. It holds a framed link's longest segment."""
_CLOSE_CYCLES = 110_000
_CLOSE_WIDTH = 1.4
_GATE_SAMPLES = 48 * OVERSAMPLING
_GATE_CONTRAST = 3
_LINE_FFT = 1 << 14
_LINE_RISE = 3
"""How far a line stands above the continuous spectrum round it."""
_LINE_SHARE = 0.1
"""A signal with this share of its power in lines counts as repetitive."""


class Candidate:
    def __init__(self, excerpt: Excerpt, spectrum: Spectrogram, band: Band) -> None:
        self.band, self.spectrum = band, spectrum
        duration_s = _CYCLES / band.width_hz
        start = spectrum.onset(band.low_hz, band.high_hz, duration_s)
        self._rate = OVERSAMPLING * band.width_hz
        self._cut = excerpt.cut(band.centre_hz, 2 / 3 * self._rate, start, duration_s)
        reach_hz = _CLOSE_WIDTH * band.width_hz / 2
        low_hz = max(band.centre_hz - reach_hz, band.room_hz[0])
        high_hz = min(band.centre_hz + reach_hz, band.room_hz[1])
        close = self._cut.channel(band.centre_hz, self._rate, low_hz, high_hz).samples
        blocks = np.pad(close, (0, -len(close) % _GATE_SAMPLES)).reshape(-1, _GATE_SAMPLES)
        self._on = _occupied(np.square(np.abs(blocks)).mean(axis=1))
        kept = blocks[self._on[: _CLOSE_CYCLES * OVERSAMPLING // _GATE_SAMPLES]].ravel()
        scale = np.float32(1 / (np.sqrt(np.mean(np.square(np.abs(kept), dtype=float))) + 1e-30))
        self.close = Cut(kept * scale, self._rate, band.centre_hz)
        """The band alone at unit power, with its pauses left out."""

    def heard(self, offset_hz: float, sample_rate: float, on_s: float) -> tuple[Cut, float]:
        """All up to the neighbours, until the signal has been on for `on_s`; and the time on."""
        block_s = _GATE_SAMPLES / self._rate
        on = self._on[: int(min(on_s / block_s + 1, len(self._on)))]
        first, end = (
            round(block * block_s * self._cut.sample_rate)
            for block in (max(on[0] - 2, 0), on[-1] + 3)
        )
        part = self._cut.part(first, end - first)
        return part.channel(offset_hz, sample_rate, *self.band.room_hz), len(on) * block_s

    @cached_property
    def without_lines(self) -> Cut | None:
        """`close` without its spectral lines, or None if it has few.

        What is left of repetitive data is the part that changes, which has no false rates.
        """
        samples = self.close.samples
        if len(samples) < 4 * _LINE_FFT:
            return None
        bins = fft.fft(samples, fft.next_fast_len(len(samples) + _LINE_FFT))
        cell = len(bins) // _LINE_FFT
        power = np.square(np.abs(bins))
        power = np.add.reduceat(power, np.arange(0, len(bins), cell)) + 1e-20
        smooth = ndimage.median_filter(power, 129, mode="wrap")
        gains = np.where(power > _LINE_RISE * smooth, smooth / power, 1)
        if np.sum(gains * power) > (1 - _LINE_SHARE) * power.sum():
            return None
        bins *= np.repeat(np.sqrt(gains, dtype=np.float32), cell)[: len(bins)]
        return Cut(fft.ifft(bins)[: len(samples)], self._rate, self.close.offset_hz)

    @property
    def dispersion(self) -> float:
        """The variance of the power over its squared mean: 1 for noise, 0 for a clean CPM."""
        return float(np.var(np.square(np.abs(self.close.samples))))


def _occupied(powers: np.ndarray) -> np.ndarray:
    """The indices of the blocks in which the signal is on."""
    powers = ndimage.median_filter(powers, 3, mode="nearest")
    low, high = np.quantile(powers, 0.05), powers.max()
    is_on = powers >= (np.sqrt(max(low, high / 100) * high) if high > _GATE_CONTRAST * low else 0)
    return np.flatnonzero(is_on)
