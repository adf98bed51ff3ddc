# SPDX-License-Identifier: GPL-3.0-or-later
"""What a signal's repetitions show, where its spectrum shows little but its data.

Constant words put the power into a comb of lines, often on one side of the carrier, and each
multiple of the comb's spacing looks like a symbol rate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .excerpt import Cut

_LAG_CYCLES = 0.7
_LEAST_CYCLES, _MOST_CYCLES = 3, 20_000
"""The periods that are looked for, times the band's width."""
_EXAMINED_CYCLES = 80_000
_LEAST_REPEATED = 0.2
"""The share of the modulation, with its noise, that must come again."""
_PATTERN_SHARE = 0.75
"""Of what repeats from frame to frame, the share that a pattern of words must repeat too."""
_SAME_PEAK = 1.3
"""Long runs of one level repeat nearly as well a few bits too early."""
_WORD_CYCLES = 6
"""A shorter pattern, such as that of AAAA, says nothing of the words' length."""
_FRAME_TOLERANCE = 0.004
"""The correlation that a sync word adds in the longest frames."""
_MOST_FRAMES, _STEP_ERROR = 4, 0.03
"""A counter's lowest bits may make so many frames repeat better than one."""
_WORDS = (16, 8, 4, 2)
_MISS_BITS, _RATE_ERROR = 0.3, 1e-4
_WINDOW_CYCLES, _WINDOW_BINS = 8, 256
_RAREST = 0.001
"""The share of the time that one level of the sync word takes in the longest frames."""
_SWEPT_LEVEL, _SWEPT_RISE = 1 / 10, 2


@dataclass(frozen=True)
class Periods:
    pattern_s: float
    """After this time most of the signal repeats. Its inverse is the strong lines' spacing."""
    frame_s: float
    """After this time the sync word repeats too."""

    def oddness(self, bit_rate: float) -> int:
        """0 if the pattern would hold whole words of 16 bits, and 1 more for each halving."""
        bits = bit_rate * self.pattern_s
        misses = (abs(bits - size * round(bits / size)) for size in _WORDS)
        most = _MISS_BITS + _RATE_ERROR * bits
        return next((n for n, miss in enumerate(misses) if miss < most), len(_WORDS))

    def round_rates(self, low: float, high: float, most: int) -> list[float]:
        """A few bit rates in a range that put whole bytes in the pattern, the roundest first."""
        rates: list[float] = []
        for size in (1 << power for power in range(14, 2, -1)):
            step = size / self.pattern_s
            counts = range(int(low / step) + 1, int(high / step) + 1)
            if len(counts) > most:
                break
            rates += [count * step for count in counts if count * step not in rates]
        return rates

    def is_in_step_with(self, main: "Periods") -> bool:
        """A narrow part of a signal shows some multiple of its frame, as does the whole."""
        steps = _MOST_FRAMES * self.frame_s / main.frame_s
        return steps > 1 - _STEP_ERROR and abs(steps - round(steps)) < _STEP_ERROR


def _correlation(values: np.ndarray, lags: int) -> np.ndarray:
    """Over the power, and over the overlap at each lag."""
    bins = fft.fft(values, fft.next_fast_len(len(values) + lags))
    sums = fft.rfft(np.square(np.abs(bins)))[:lags].conj().astype(complex)
    means: np.ndarray = sums / (len(values) - np.arange(lags))
    means /= abs(means[0]) + 1e-30
    return means


def find_periods(cut: Cut, width_hz: float) -> Periods | None:
    """From a lagged product, which neither the carrier's drift nor the data's phase moves."""
    cycle = cut.sample_rate / width_hz
    samples, lag = cut.samples[: int(_EXAMINED_CYCLES * cycle)], round(_LAG_CYCLES * cycle)
    least, most = int(_LEAST_CYCLES * cycle), min(int(_MOST_CYCLES * cycle), len(samples) // 3)
    if most < 16 * least:
        return None
    product = samples[lag:] * samples[:-lag].conj()
    match = _correlation(product - product.mean(), most).real
    # A live word among fill resembles its neighbours, so the peak round lag 0 may be wide.
    lowest = np.minimum.accumulate(match)
    peaks = least + np.flatnonzero(np.diff(np.sign(np.diff(match[least - 1 :]))) < 0)
    left, top, right = (match[peaks + step] for step in (-1, 0, 1))
    shifts = (left - right) / (2 * (left - 2 * top + right))
    heights, lags = top - (left - right) * shifts / 4, peaks + shifts
    rises = heights - np.maximum(lowest[peaks], 0)
    if not len(peaks) or (best := rises.max()) < _LEAST_REPEATED:
        return None
    first = lags[np.argmax(rises >= _PATTERN_SHARE * best)]
    pattern = lags[np.argmax(rises * (lags < _SAME_PEAK * first))]
    frame = lags[np.argmax(rises > best - _FRAME_TOLERANCE)]
    pattern, times = frame if pattern < _WORD_CYCLES * cycle else pattern, 2
    # Its multiples give the pattern's length more finely. It need not divide the frame's.
    while times * pattern < frame / 2:
        nearest = lags[np.argmin(np.abs(lags - times * pattern))]
        if abs(nearest - times * pattern) > 1:
            break
        pattern, times = nearest / times, 2 * times
    return Periods(float(pattern) / cut.sample_rate, float(frame) / cut.sample_rate)


def swept_hz(cut: Cut, width_hz: float, noise: float) -> tuple[float, float]:
    """The lowest and the highest frequency that the signal visits, however seldom.

    A sync word has runs of both levels, so this is much the same for any data. `noise` is the
    density of the cut's noise.
    """
    size = round(_WINDOW_CYCLES * cut.sample_rate / width_hz)
    samples = cut.samples[: size * (_EXAMINED_CYCLES // _WINDOW_CYCLES // 2)]
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    spans = np.resize(samples, (max(len(samples) // size, 1), size)) * window
    power = np.square(np.abs(fft.fftshift(fft.fft(spans, _WINDOW_BINS), axes=1)))
    held = np.quantile(power, 1 - _RAREST, axis=0) / (np.square(window).sum() * cut.sample_rate)
    hz = (np.arange(_WINDOW_BINS) / _WINDOW_BINS - 0.5) * cut.sample_rate
    is_inside = np.abs(hz) <= width_hz / 2
    least = max(_SWEPT_LEVEL * held[is_inside].max(), _SWEPT_RISE * -np.log(_RAREST) * noise)
    # What lies beyond a gap is a neighbour.
    runs = ndimage.label(is_inside | (held > least))[0]
    low, high = hz[runs == runs[_WINDOW_BINS // 2]][[0, -1]] + cut.offset_hz
    return float(low), float(high)
