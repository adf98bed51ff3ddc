# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the occupied bands and the tones in a spectrogram.

Repetitive data makes a spectrum of lines, so one signal may look like many. Each band is therefore
found at the resolution that suits its width, where a running median removes the lines.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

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
_AVERAGES = 300
_LEAST_RISE = 1.4
"""The weakest profile, 3 dB above its threshold, has 1.8 times the noise's density."""
_LEAST_MEAN_RISE = 1.25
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


def _bands_at(spectrum: Spectrogram, slices: np.ndarray, size: int) -> Iterator[Band]:
    """The bands that cells of `size` bins resolve."""
    # Each cell takes its highest level over time, so that a late or short signal is not diluted.
    spans = int(np.clip(len(slices) * size * spectrum.averages // _AVERAGES, 1, len(slices)))
    levels = np.max([span.mean(axis=0) for span in np.array_split(slices, spans)], axis=0)
    levels = ndimage.median_filter(levels, 3 if size == 1 else 5, mode="nearest")
    floor = spectrum.floor.reshape(-1, size).max(axis=1)
    opened = ndimage.grey_opening(levels, _BASE_CELLS, mode="nearest")
    base = np.maximum(floor, opened) if len(levels) > 2 * _BASE_CELLS else floor
    scatter = np.sqrt(spans / (len(slices) * size * spectrum.averages))
    is_peak = levels == ndimage.maximum_filter1d(levels, 5, mode="nearest")
    is_peak &= (levels > base * max(_LEAST_RISE, 1 + 8 * scatter)) & (
        np.diff(levels, prepend=0) > 0
    )
    least = _FINEST_CELLS if size == 1 else _LEAST_CELLS
    most = _MOST_CELLS if len(levels) > _COARSEST_CELLS else np.inf
    excess, reach = levels - base, 3 * _MOST_CELLS
    for peak in np.flatnonzero(is_peak):
        sides = slice(peak, peak - reach if peak >= reach else None, -1), slice(peak, peak + reach)
        for stops_at_valleys in (False, True):
            (below, left), (above, right) = (
                _walk(levels[side], excess[side], stops_at_valleys) for side in sides
            )
            if not least <= below + above <= most:
                continue
            cells = peak + np.array([-below, above, -left, right])
            low, high, *room = (
                spectrum.frequency_hz[0] + ((cells + 0.5) * size - 0.5) * spectrum.bin_hz
            )
            density = float(levels[peak - int(below) : peak + int(above) + 1].mean())
            noise = (levels[sides[0]][: left + 1].min() + levels[sides[1]][: right + 1].min()) / 2
            if density > (_LEAST_MEAN_RISE + 3 * scatter) * noise:
                inside = excess[peak - int(below) : peak + int(above) + 1]
                middle = inside[len(inside) // 3 : len(inside) - len(inside) // 3]
                shape = float(middle.mean() / inside.mean())
                yield Band(low, high, (room[0], room[1]), density, float(noise), shape)


def find_bands(spectrum: Spectrogram) -> list[Band]:
    """Strongest first. Where a valley may part two signals, the whole and its parts are listed."""
    found: list[Band] = []
    slices, size = spectrum.slices, 1
    while slices.shape[1] >= _COARSEST_CELLS:
        found += _bands_at(spectrum, slices, size)
        slices, size = (slices[:, ::2] + slices[:, 1::2]) / 2, 2 * size
    distinct: list[Band] = []
    for band in sorted(found, key=lambda each: (each.noise - each.density) * each.width_hz):
        if not any(map(band.resembles, distinct)):
            distinct.append(band)
    # A band that lies within a far wider one is most likely a line of that signal.
    return sorted(distinct, key=lambda band: any(map(band.is_detail_of, distinct)))


def twins(bands: list[Band]) -> Iterator[Band]:
    """Pairs of like bands as one: the two tones of a wide FSK, or the sides of an echo's notch."""
    for low, high in pairwise(sorted(bands, key=lambda band: band.centre_hz)):
        is_near = high.low_hz - low.high_hz < 3 * min(low.width_hz, high.width_hz)
        if is_near and 0.1 < low.density / high.density < 10:
            room = low.room_hz[0], high.room_hz[1]
            density = (low.density + high.density) / 2
            yield Band(low.low_hz, high.high_hz, room, density, max(low.noise, high.noise))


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
