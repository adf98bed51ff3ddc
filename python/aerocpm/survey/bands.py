# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the occupied bands and the tones in a spectrogram.

Repetitive data makes a spectrum of lines, so one signal may look like many. Each band is therefore
found at the resolution that suits its width, where a running median removes the lines.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .spectrogram import Spectrogram

_LEAST_CELLS, _MOST_CELLS = 8, 26
"""The widths that each resolution accepts. They span more than the factor 2 to the next one."""
_FINEST_CELLS = 5
"""A tone is 3 bins wide."""
_COARSEST_CELLS = 32
_BASE_CELLS = 65
"""What is wider than this is the floor on which a band stands."""
_REACH = 3 * _MOST_CELLS
_LEAST_RISE = 1.4
"""The weakest profile, 3 dB above its threshold, has 1.8 times the noise's density."""
_LEAST_MEAN_RISE = 1.25
_LEAST_COMB_RISE, _COMB_SHARE = 0.1, 0.5
"""Fill puts most of a signal's power into lines, and leaves little between them."""
_EDGE = 1 / 8
"""A band ends where its density over the floor has fallen to this share."""
_VALLEY = 2
"""A rise by this factor after a minimum is a neighbour."""
_TONE_RISE = 4
_TONE_BINS = 2
"""On each side of a tone's peak, the bins that the Hann window spreads it over."""


@dataclass(frozen=True)
class Band:
    low_hz: float
    high_hz: float
    room_hz: tuple[float, float]
    """How far a filter may reach before it takes in a neighbour."""
    density: float
    """The mean power per Hz without any lines, with the noise."""
    noise: float
    """The power per Hz beside the band, on average over its two sides."""
    peakedness: float = 1
    """The density in its middle third over the mean: 1.5 for a bell, and 1 for a flat top."""

    @property
    def centre_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2

    @property
    def width_hz(self) -> float:
        return self.high_hz - self.low_hz

    def holds(self, frequency_hz: float) -> bool:
        return self.low_hz <= frequency_hz <= self.high_hz

    def is_detail_of(self, other: "Band") -> bool:
        return self.width_hz < other.width_hz / 5 and other.holds(self.centre_hz)

    def resembles(self, other: "Band") -> bool:
        shared = min(self.high_hz, other.high_hz) - max(self.low_hz, other.low_hz)
        return shared > 0.7 * max(self.width_hz, other.width_hz)


def _walk(levels: np.ndarray, excess: np.ndarray, stops_at_valleys: bool) -> tuple[float, int]:
    """From a peak at index 0: the band's edge, and the lowest cell before any neighbour.

    The edge is NaN if the peak is only the flank of a higher one.
    """
    lowest, edge = 0, np.nan
    for cell in range(1, len(levels)):
        lowest = cell if levels[cell] <= levels[lowest] else lowest
        has_risen = levels[cell] > _VALLEY * levels[lowest]
        if not np.isnan(edge):
            if has_risen and levels[cell] > levels[0] / 8:
                return edge, lowest
        elif excess[cell] < _EDGE * excess[0]:
            edge = cell - (_EDGE * excess[0] - excess[cell]) / (excess[cell - 1] - excess[cell])
        elif levels[cell] > levels[0] or (stops_at_valleys and has_risen):
            if not stops_at_valleys or levels[0] < _LEAST_RISE * levels[lowest]:
                return np.nan, lowest
            above = levels[: lowest + 1] - levels[lowest]
            return float(np.argmax(above < _EDGE * above[0])), lowest
    return (len(levels) - 0.5 if np.isnan(edge) else edge), len(levels)


class _Resolution:
    """The spectrum in cells of `size` bins, without its lines."""

    def __init__(self, spectrum: Spectrogram, slices: np.ndarray, size: int) -> None:
        self._spectrum, self._size = spectrum, size
        held, self._scatter = spectrum.peak_hold(slices)
        self._levels = ndimage.median_filter(held, 3 if size == 1 else 5, mode="nearest")
        self._base = spectrum.floor.reshape(-1, size).max(axis=1)
        if len(self._levels) > 2 * _BASE_CELLS:
            opened = ndimage.grey_opening(self._levels, _BASE_CELLS, mode="nearest")
            self._base = np.maximum(self._base, opened)
        self._excess = self._levels - self._base

    def _is_resolved(self, cells: float) -> bool:
        least = _FINEST_CELLS if self._size == 1 else _LEAST_CELLS
        return least <= cells and (cells <= _MOST_CELLS or len(self._levels) <= _COARSEST_CELLS)

    def _band(self, low: float, high: float, first: int, last: int) -> Band:
        """From its edges in cells, and the lowest cells before its neighbours."""
        cells = np.array([low, high, first, last]) + 0.5
        hz = self._spectrum.frequency_hz[0] + (cells * self._size - 0.5) * self._spectrum.bin_hz
        inside = slice(math.ceil(low), int(high) + 1)
        sides = (
            self._levels[max(first, 0) : inside.start + 1],
            self._levels[inside.stop - 1 : last + 1],
        )
        excess = self._excess[inside]
        middle = excess[len(excess) // 3 : len(excess) - len(excess) // 3]
        return Band(
            low_hz=float(hz[0]),
            high_hz=float(hz[1]),
            room_hz=(float(hz[2]), float(hz[3])),
            density=float(self._levels[inside].mean()),
            noise=float(sides[0].min() + sides[1].min()) / 2,
            peakedness=float(middle.mean() / excess.mean()),
        )

    def humps(self) -> Iterator[Band]:
        levels, excess = self._levels, self._excess
        is_peak = levels == ndimage.maximum_filter1d(levels, 5, mode="nearest")
        is_peak &= levels > self._base * max(_LEAST_RISE, 1 + 8 * self._scatter)
        for peak in np.flatnonzero(is_peak & (np.diff(levels, prepend=0) > 0)).tolist():
            for stops_at_valleys in (False, True):
                (below, left), (above, right) = (
                    _walk(levels[peak::way][:_REACH], excess[peak::way][:_REACH], stops_at_valleys)
                    for way in (-1, 1)
                )
                if self._is_resolved(below + above):
                    band = self._band(peak - below, peak + above, peak - left, peak + right)
                    if band.density > (_LEAST_MEAN_RISE + 3 * self._scatter) * band.noise:
                        yield band

    def combs(self) -> Iterator[Band]:
        """Occupied stretches whose power is mostly in lines, which may form no single hump."""
        is_occupied = self._excess > self._base * (_LEAST_COMB_RISE + 3 * self._scatter)
        runs = ndimage.find_objects(ndimage.label(ndimage.binary_closing(is_occupied))[0])
        ends = [0, *(cell for (run,) in runs for cell in (run.start, run.stop)), len(is_occupied)]
        for before, low, end, after in zip(*(ends[n::2] for n in range(4)), strict=False):
            first = before + int(np.argmin(self._levels[before : low + 1])) if before else 0
            beyond = self._levels[end - 1 : after]
            last = end - 1 + int(np.argmin(beyond)) if after < len(is_occupied) else after
            for _ in range(3):
                excess = self._excess[low:end]
                kept = low + np.flatnonzero(excess >= np.median(excess) / 4)
                low, end = int(kept[0]), int(kept[-1]) + 1
            if self._is_resolved(end - low):
                band = self._band(low - 0.5, end - 0.5, first, last)
                if self._spectrum.line_share(band.low_hz, band.high_hz) > _COMB_SHARE:
                    yield band


def _resolutions(spectrum: Spectrogram) -> Iterator[_Resolution]:
    slices, size = spectrum.slices, 1
    while slices.shape[1] >= _COARSEST_CELLS:
        yield _Resolution(spectrum, slices, size)
        slices, size = (slices[:, ::2] + slices[:, 1::2]) / 2, 2 * size


def _distinct(bands: list[Band]) -> list[Band]:
    kept: list[Band] = []
    for band in sorted(bands, key=lambda each: (each.noise - each.density) * each.width_hz):
        if not any(map(band.resembles, kept)):
            kept.append(band)
    return kept


def find_bands(spectrum: Spectrogram) -> tuple[list[Band], list[Band]]:
    """The combs of lines and the humps, each strongest first.

    Where a valley may part two signals, the whole hump and its parts are all listed.
    """
    combs: list[Band] = []
    humps: list[Band] = []
    for resolution in _resolutions(spectrum):
        combs += resolution.combs()
        humps += resolution.humps()
    combs = [comb for comb in combs if not any(map(comb.is_detail_of, humps))]
    kept = _distinct(humps)
    # A hump that lies within a far wider one is most likely a line of that signal.
    return _distinct(combs), sorted(kept, key=lambda band: any(map(band.is_detail_of, kept)))


def with_twin(band: Band, others: list[Band]) -> Band | None:
    """Joins it to a like band: a wide FSK's other tone, or the far side of an echo's notch."""
    for other in others:
        low, high = sorted((band, other), key=lambda each: each.centre_hz)
        narrower_hz, wider_hz = sorted((band.width_hz, other.width_hz))
        is_near = -0.2 < (high.low_hz - low.high_hz) / narrower_hz < 3
        if is_near and wider_hz < 3 * narrower_hz and 0.1 < low.density / high.density < 10:
            room = low.room_hz[0], high.room_hz[1]
            density = (low.density + high.density) / 2
            return Band(low.low_hz, high.high_hz, room, density, min(low.noise, high.noise))
    return None


def abutting(spectrum: Spectrogram, centre_hz: float, width_hz: float) -> Iterator[Band]:
    """The bands of this width on both sides of one, if they are occupied."""
    for middle_hz in (centre_hz - width_hz, centre_hz + width_hz):
        edges_hz = middle_hz + np.array([-0.5, -0.25, 0, 0.25, 0.5]) * width_hz
        floor = spectrum.floor_at(middle_hz)
        halves = [spectrum.power(*edges_hz[n : n + 2]) / (width_hz / 4) for n in (1, 2)]
        is_inside = abs(middle_hz) + width_hz / 2 <= spectrum.sample_rate / 2
        if is_inside and min(halves) > max(max(halves) / 4, (_LEAST_RISE - 1) * floor):
            low_hz, high_hz = float(edges_hz[0]), float(edges_hz[-1])
            yield Band(low_hz, high_hz, (low_hz, high_hz), floor + min(halves), floor)


def whole_band(spectrum: Spectrogram) -> Band:
    """For a signal that leaves no floor to stand out from."""
    half, density = spectrum.sample_rate / 2, float(spectrum.density.mean())
    return Band(-0.8 * half, 0.8 * half, (-half, half), density, density)


def find_tones(spectrum: Spectrogram) -> list[tuple[float, float]]:
    """The frequency and the power of each line, strongest first."""
    density = spectrum.density
    around = np.maximum(ndimage.median_filter(density, 33, mode="wrap"), spectrum.floor)
    scatter = 1 / np.sqrt(len(spectrum.slices) * spectrum.averages)
    is_line = density == ndimage.maximum_filter1d(density, 4 * _TONE_BINS + 1, mode="wrap")
    tones = []
    for peak in np.flatnonzero(is_line & (density > around * (_TONE_RISE + 12 * scatter))):
        bins = slice(max(peak - _TONE_BINS, 0), peak + _TONE_BINS + 1)
        excess = np.maximum(density[bins] - around[peak], 0)
        frequency_hz = np.average(spectrum.frequency_hz[bins], weights=excess)
        tones.append((float(frequency_hz), float(excess.sum() * spectrum.bin_hz)))
    return sorted(tones, key=lambda tone: -tone[1])
