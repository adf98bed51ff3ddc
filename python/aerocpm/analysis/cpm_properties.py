# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a CPM's definition alone: its bandwidth, distance and complexity."""

import heapq
import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from .. import aerocpm_python as native

_FINE = 16
_CORRELATION_SYMBOLS = 400


def changed(cpm: native.cpm_spec, **fields: Any) -> native.cpm_spec:
    return native.cpm_spec(**cpm.as_dict() | fields)


def resampled(cpm: native.cpm_spec, samples_per_symbol: int) -> native.cpm_spec:
    """The same CPM at another number of samples a symbol."""
    taps = cpm.pulse_taps
    if len(taps) == cpm.pulse_length * cpm.samples_per_symbol:  # Keep one tap for each sample.
        steps = np.repeat(taps, samples_per_symbol).reshape(-1, cpm.samples_per_symbol)
        taps = steps.sum(axis=1).tolist()
    return changed(cpm, samples_per_symbol=samples_per_symbol, pulse_taps=taps)


def indices(cpm: native.cpm_spec) -> list[Fraction]:
    """The modulation indices. An asymmetric CPM has the mean indices, and a frequency shift."""
    pairs = zip(cpm.h_numerators, cpm.h_minus_numerators or cpm.h_numerators, strict=True)
    return [Fraction(plus + minus, 2 * cpm.h_denominator) for plus, minus in pairs]


def phase_states(cpm: native.cpm_spec) -> int:
    return math.lcm(*(h.denominator for h in indices(cpm)))


def bits_per_symbol(cpm: native.cpm_spec) -> int:
    return int(math.log2(cpm.order))


def edges_per_bit(cpm: native.cpm_spec) -> float:
    return float(phase_states(cpm) * cpm.order**cpm.pulse_length / bits_per_symbol(cpm))


def can_be_optimised(cpm: native.cpm_spec) -> bool:
    return (
        len(cpm.h_numerators + cpm.h_minus_numerators) == 1 and phase_states(cpm) % cpm.order == 0
    )


def label(cpm: native.cpm_spec) -> str:
    pulse = f"Gaussian, BT {cpm.bt:g}" if cpm.pulse == "gaussian" else cpm.pulse.upper()
    h = ", ".join(map(str, indices(cpm)))
    return f"M {cpm.order}, h {h}, L {cpm.pulse_length}, {pulse}"


def _phase_pulse(cpm: native.cpm_spec, times: np.ndarray) -> np.ndarray:
    """The phase pulse q at these times, which are in symbols."""
    q = np.array([0, *native.core.phase_pulse(resampled(cpm, 64))])
    return np.interp(times, np.linspace(0, cpm.pulse_length, len(q)), q)


def _autocorrelation(cpm: native.cpm_spec) -> np.ndarray:
    """The autocorrelation in steps of 1 / _FINE symbol: a product with a factor for each symbol.

    Anderson, Aulin and Sundberg 1986, "Digital Phase Modulation", derive the method.
    """
    h = np.array(indices(cpm), float)
    levels = np.arange(1, cpm.order, 2)
    near = cpm.pulse_length + 1 + len(h)
    starts = (np.arange(_FINE * len(h)) + 0.5) / _FINE
    lags = np.arange(near * _FINE)[:, None] / _FINE
    product = np.ones((len(lags), len(starts)))
    for i in range(-cpm.pulse_length, near + len(h)):
        turned = _phase_pulse(cpm, starts + lags - i) - _phase_pulse(cpm, starts - i)
        product *= np.cos(2 * np.pi * h[i % len(h)] * turned[..., None] * levels).mean(axis=2)
    first = product.mean(axis=1)
    # Beyond the pulse's length, each cycle of indices scales the autocorrelation by one factor.
    factor = np.cos(np.pi * h[:, None] * levels).mean(axis=1).prod()
    later = np.outer(factor ** np.arange(1, _CORRELATION_SYMBOLS), first[-len(h) * _FINE :])
    return np.concatenate([first, later.ravel()])


def bandwidth(cpm: native.cpm_spec, share: float = 0.99) -> float:
    """The bandwidth that holds this share of the power, in units of the symbol rate."""
    correlation = _autocorrelation(cpm)
    lags = np.arange(len(correlation)) / _FINE
    correlation[1:] *= 2
    low, high = 0.0, float(_FINE)
    while high - low > 1e-4:
        middle = (low + high) / 2
        enough = middle * np.sinc(middle * lags) @ correlation / _FINE > share
        low, high = (low, middle) if enough else (middle, high)
    return (low + high) / 2


def squared_distance(cpm: native.cpm_spec) -> float:
    """The minimum squared Euclidean distance over 2 Eb, which is 2 for MSK and BPSK.

    Dijkstra's algorithm finds it, over the differences of two paths' symbols and phase states.
    """
    states, length = phase_states(cpm), cpm.pulse_length
    steps = [int(h * states) for h in indices(cpm)]
    pulse = _phase_pulse(cpm, np.arange(length)[::-1, None] + (np.arange(64) + 0.5) / 64)
    differences = range(1 - cpm.order, cpm.order)
    parted = (0,) * (length - 1)
    queue = [(0.0, 0, (*parted, d), s) for s in range(len(steps)) for d in range(1, cpm.order)]
    seen = set()
    while True:
        distance, phase, window, section = heapq.heappop(queue)
        if phase == 0 and not any(window):
            return distance * bits_per_symbol(cpm)
        if (phase, window, section) in seen:
            continue
        seen.add((phase, window, section))
        turns = [d * k for d, k in zip(window, itertools.cycle(steps[section:] + steps[:section]))]
        angle = 2 * np.pi / states * (phase + 2 * np.dot(turns, pulse))
        distance += float(1 - np.cos(angle).mean())
        after = (phase + turns[0]) % states
        for d in differences:
            heapq.heappush(queue, (distance, after, (*window[1:], d), (section + 1) % len(steps)))
