# SPDX-License-Identifier: GPL-3.0-or-later
"""The power density of a band over frequency and time, and its noise floor."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .excerpt import Excerpt

_MOST_SAMPLES = 1 << 24
"""A longer excerpt is sampled at even intervals."""
_MOST_SLICES = 64
_AVERAGES = 300
"""Of periodogram bins in each level that is compared with the floor."""
_FLOOR_CELLS = 128
_STEADY = 0.8
_FLAT_SHARE = 0.7
"""The middle part of the sampled band, in which a radio's filters leave the noise flat."""
_DYNAMIC_RANGE = 1e7
"""The floor of a recording without noise is put this far below the strongest density."""


class Spectrogram:
    """Welch's estimate for each of several slices of time."""

    def __init__(self, excerpt: Excerpt) -> None:
        examined = min(excerpt.length, _MOST_SAMPLES)
        size = 1 << int(np.clip(np.log2(examined / 128), 8, 15))
        slices = int(np.clip(examined // (2 * size), 1, _MOST_SLICES))
        length = min(examined // slices + size // 2, excerpt.length)
        self.sample_rate, self.bin_hz = excerpt.sample_rate, excerpt.sample_rate / size
        self.frequency_hz = (np.arange(size) - size // 2) * self.bin_hz
        self.starts = np.linspace(0, excerpt.length - length, slices).astype(int)
        """The first sample of each slice."""
        self.averages = (length - size) // (size // 2) + 1
        """The periodograms in a slice."""
        window = np.hanning(size + 1)[:size].astype(np.float32)
        window /= np.sqrt(np.square(window).sum() * self.averages)

        def measure(start: int) -> np.ndarray:
            frames = sliding_window_view(excerpt.read(start, length), size)[:: size // 2]
            bins = np.abs(fft.fft(frames * window, overwrite_x=True))
            return np.fft.fftshift(np.einsum("ij,ij->j", bins, bins))

        self.slices = np.array([measure(start) for start in self.starts], float) / self.sample_rate
        """Power per Hz, with a row for each slice, from the lowest frequency up."""
        self.density = self.slices.mean(axis=0)
        self.floor = self._noise_floor()

    def peak_hold(self, slices: np.ndarray) -> tuple[np.ndarray, float]:
        """Each cell's highest level over time, so that a short signal is not diluted.

        `slices` has wider cells than the bins. Also returns the relative scatter of noise.
        """
        averages = self.slices.size // slices.shape[1] * self.averages
        spans = int(np.clip(averages // _AVERAGES, 1, len(slices)))
        levels = np.max([span.mean(axis=0) for span in np.array_split(slices, spans)], axis=0)
        return levels, float(np.sqrt(spans / averages))

    def _noise_floor(self) -> np.ndarray:
        """Flat in the middle of the band. Towards the edges it follows the spectrum downwards."""
        slices = self.slices.reshape(len(self.slices), _FLOOR_CELLS, -1)
        cells = self.peak_hold(slices.mean(axis=2))[0]
        edge = round(_FLOOR_CELLS * (1 - _FLAT_SHARE) / 2)
        floor = np.full(_FLOOR_CELLS, np.quantile(cells[edge:-edge], 0.08))
        for side in (slice(None), slice(None, None, -1)):
            # Each cell takes the level of its inner neighbour, since a filter's edge is steep.
            outward = np.minimum.accumulate(cells[side][-edge - 1 : -1])
            floor[side][-edge:] = np.minimum(floor[side][-edge:], outward)
        floor = np.maximum(floor, cells.max() / _DYNAMIC_RANGE + 1e-300)
        return np.repeat(floor, len(self.density) // _FLOOR_CELLS)

    def bins(self, low_hz: float, high_hz: float) -> slice:
        """At least one."""
        last = len(self.density) - 1
        low, high = np.clip(np.searchsorted(self.frequency_hz, [low_hz, high_hz]), 0, last)
        return slice(low, max(high, low + 1))

    def floor_at(self, frequency_hz: float) -> float:
        return float(self.floor[self.bins(frequency_hz, frequency_hz)][0])

    def _activity(self, bins: slice) -> tuple[np.ndarray, np.ndarray]:
        """The power over the floor in each slice, and whether that is near the highest."""
        total = self.slices[:, bins].sum(axis=1) * self.bin_hz
        excess = total - self.floor[bins].sum() * self.bin_hz
        # A signal that fills the band is its own floor, so its total power must count too.
        return excess, (excess >= excess.max() / 3) | (total >= _STEADY * total.max())

    def power(self, low_hz: float, high_hz: float) -> float:
        """What a band holds above the floor, while it is occupied."""
        excess, is_on = self._activity(self.bins(low_hz, high_hz))
        return max(float(excess[is_on].mean()), 1e-30)

    def line_share(self, low_hz: float, high_hz: float) -> float:
        """How much of the power over the floor stands out in lines, in a band or just beside it."""
        margin_hz = (high_hz - low_hz) / 4
        bins = self.bins(low_hz - margin_hz, high_hz + margin_hz)
        zones = np.array_split(self.density[bins], min(8, bins.stop - bins.start))
        lines = sum(np.maximum(zone - 3 * np.median(zone), 0).sum() for zone in zones)
        return float(lines / max(np.sum(self.density[bins] - self.floor[bins]), 1e-300))

    def onset(self, low_hz: float, high_hz: float, duration_s: float) -> int:
        """The first sample of the earliest stretch this long in which a band is most occupied."""
        is_on = self._activity(self.bins(low_hz, high_hz))[1]
        ends = np.searchsorted(self.starts, self.starts + duration_s * self.sample_rate)
        before = np.concatenate([[0], np.cumsum(is_on)])
        best = int(np.argmax((before[ends] - before[:-1]) * is_on))
        # A burst may have begun since the slice before.
        lead = min(
            self.starts[best] - self.starts[max(best - 1, 0)], duration_s * self.sample_rate / 4
        )
        return int(self.starts[best] - lead)
