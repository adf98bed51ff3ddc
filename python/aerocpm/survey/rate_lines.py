# SPDX-License-Identifier: GPL-3.0-or-later
"""Guesses a CPM's symbol rate from its cyclostationary lines (W. A. Gardner, 1988)."""

from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from .candidate import OVERSAMPLING
from .excerpt import Cut

_LARGEST_FFT = 1 << 15
"""Longer transforms would let a drifting carrier smear the lines of the square."""
_ZONES = 64
_LEAST_EVIDENCE = 17
"""Noise reaches this log-likelihood ratio in about one of 10^8 bins."""
_MOST_LINES = 8
_APART = 0.015
"""Lines within this share of the band's width count as one: a receiver's clock reaches that far."""
_LAGS = (0, 2, 4, 7)
_RATES = (0.12, 2.4)
_SQUARED_RATES = (0.8, 2.4)
"""The symbol rates that are looked for, over the band's width."""
_USUAL_RATE = 0.45
"""Only an FSK with h above 1.8 has its strongest line below this."""
_MOST_OFF_CENTRE = 0.3


def _lines(feature: np.ndarray, folds: bool) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies of a feature's lines over the band's width, and their heights."""
    size = min(_LARGEST_FFT, 1 << int(np.log2(len(feature))))
    frames = sliding_window_view(feature - feature.mean(), size)[
        :: size // 2 if len(feature) < 8 * size else size
    ]
    window = np.sin(np.linspace(0, np.pi, size, dtype=np.float32))
    bins = np.abs(fft.fft(frames * window, overwrite_x=True))
    power = np.fft.fftshift(np.einsum("ij,ij->j", bins, bins)).astype(float)
    averages = len(feature) / size
    if folds:
        power[1:] += power[:0:-1].copy()
        averages *= 2 if np.iscomplexobj(feature) else 1
    zones = np.median(power.reshape(min(_ZONES, size // 32), -1), axis=1)
    middles = (np.arange(len(zones)) + 0.5) * size / len(zones)
    # The median of a sum of K periodograms is about 1 - 1 / (3 K) of its mean.
    level = np.interp(np.arange(size), middles, zones) / (1 - 1 / (3 * averages))
    height = power / (level + 1e-3 * zones.max() + 1e-30)
    reach = max(round(_APART / OVERSAMPLING * size), 2)
    is_line = (height > 1) & (power == ndimage.maximum_filter1d(power, 2 * reach + 1))
    peaks = np.flatnonzero(is_line[1:-1]) + 1
    peaks = peaks[averages * (height[peaks] - 1 - np.log(height[peaks])) > _LEAST_EVIDENCE]
    left, top, right = (np.log(power[peaks + step] + 1e-30) for step in (-1, 0, 1))
    places = peaks + (left - right) / (2 * (left - 2 * top + right) - 1e-9)
    return (places / size - 0.5) * OVERSAMPLING, height[peaks]


def _strongest(lines: list[tuple[float, float]], cut: Cut) -> list[float]:
    """From pairs of a height and a rate over the band's width, to distinct rates in Hz."""
    kept: list[float] = []
    for _, rate in sorted(lines, reverse=True):
        if all(abs(rate / each - 1) > _APART for each in kept):
            kept.append(rate)
    return [float(rate * cut.sample_rate / OVERSAMPLING) for rate in kept[:_MOST_LINES]]


def of_square(cut: Cut) -> list[float]:
    """With h = 1/2, the square has lines half the bit rate to each side of twice the carrier."""
    places, heights = _lines(np.square(cut.samples), folds=False)
    found = []
    for low, high in combinations(np.sort(np.argsort(-heights)[: 2 * _MOST_LINES]), 2):
        rate, carrier = places[high] - places[low], (places[high] + places[low]) / 4
        if _SQUARED_RATES[0] < rate < _SQUARED_RATES[1] and abs(carrier) < _MOST_OFF_CENTRE:
            found.append((heights[low] * heights[high], rate))
    return _strongest(found, cut)


def of_lagged_products(cut: Cut) -> list[float]:
    """For any CPM, x(t) x*(t - lag) has a line at the symbol rate. The best lag depends on h."""
    x, found = cut.samples, []
    for lag in _LAGS:
        product = x[lag:] * x[:-lag].conj() if lag else np.square(np.abs(x))
        lines = zip(*_lines(product, folds=True), strict=True)
        found += [(height, rate) for rate, height in lines if _RATES[0] < rate < _RATES[1]]
    # A frame's pattern of fill and live words has strong lines too, but mostly at low rates.
    weighed = [(height * min(rate / _USUAL_RATE, 1) ** 4, rate) for height, rate in found]
    return _strongest(weighed, cut)
