# SPDX-License-Identifier: GPL-3.0-or-later
"""Information rates in white noise, with uniform symbols: of CPM, PSK and QAM."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import aerocpm_python as native
from ..profiles import Profile
from . import cpm_properties as properties

_COUNTED_STEPS = 200
_SETTLING_STEPS = 25
_LEAST_ESN0_DB, _MOST_ESN0_DB = -25.0, 35.0


class InformationRates:
    """The information rates of one CPM and its mapping, in bits a symbol.

    They are estimated from `symbols` simulated symbols (Arnold, Loeliger, Vontobel, Kavcic and Zeng
    2006, "Simulation-based computation of information rates for channels with memory"). The random
    numbers are the same at every Es/N0, so the rates are smooth functions of it.
    """

    def __init__(self, cpm: native.cpm_spec, symbols: int = 40_000) -> None:
        sections = native.core.cpm_trellis(cpm, filters=4)
        self._targets = [np.array(target) for target, _ in sections]
        self._points = [np.reshape(p, (len(t), -1)).astype(np.float32) for t, p in sections]
        self._order, self.bits = cpm.order, properties.bits_per_symbol(cpm)
        edges, dimensions = self._points[0].shape
        self._states = edges // cpm.order
        runs = max(min(symbols, 20_000_000 // edges) // _COUNTED_STEPS, 1)
        steps = _COUNTED_STEPS + 2 * _SETTLING_STEPS
        random = np.random.default_rng(0)
        self._labels = random.integers(cpm.order, size=(steps, runs))
        self._noise = random.standard_normal((steps, dimensions, runs), np.float32)
        self._sent, state = np.empty_like(self._labels), np.zeros(runs, int)
        for step in range(steps):
            self._sent[step] = state * cpm.order + self._labels[step]
            state = self._targets[step % len(sections)][self._sent[step]]

    def _likelihoods(self, step: int, esn0_db: float) -> np.ndarray:
        """The likelihood of each edge in each run, relative to the edge that was sent."""
        esn0, sent = 10 ** (esn0_db / 10), self._sent[step]
        points = self._points[step % len(self._points)]
        heard = 2 * esn0 * points[sent].T + math.sqrt(2 * esn0) * self._noise[step]
        metric = points @ heard - esn0 * np.square(points).sum(axis=1, keepdims=True)
        ratios: np.ndarray = np.exp(np.maximum(metric - metric[sent, np.arange(len(sent))], -40))
        return ratios

    def _forward(self, esn0_db: float) -> tuple[list[tuple[np.ndarray, np.ndarray]], np.ndarray]:
        """Returns each step's alpha and edge likelihoods, and each step's log2 p(y) / p(y | x)."""
        alpha = np.zeros((self._states, self._sent.shape[1]), np.float32)
        alpha[0] = 1
        incoming = [np.argsort(target) for target in self._targets]
        history, gains = [], []
        for step in range(len(self._sent)):
            history.append((alpha, self._likelihoods(step, esn0_db)))
            flow = np.repeat(alpha, self._order, axis=0) * history[-1][1]
            alpha = flow[incoming[step % len(incoming)]].reshape(self._states, self._order, -1)
            total = alpha.sum(axis=(0, 1))
            gains.append(np.log2(total / self._order).mean())
            alpha = np.maximum(alpha.sum(axis=1) / total, 1e-15)
        return history, np.array(gains)

    def capacity(self, esn0_db: float) -> float:
        """The rate for a receiver that iterates with the CPM: the mean of log p(y | x) / p(y)."""
        return min(float(-self._forward(esn0_db)[1][_SETTLING_STEPS:].mean()), self.bits)

    def pragmatic_capacity(self, esn0_db: float) -> float:
        """The BICM capacity: the information in the bits' LLRs after one demodulator pass."""
        history, _ = self._forward(esn0_db)
        beta = np.ones_like(history[0][0])
        masks = np.arange(self._order) >> np.arange(self.bits)[:, None] & 1
        entropies = []
        for step, (alpha, likelihoods) in reversed(list(enumerate(history))):
            paths = likelihoods * beta[self._targets[step % len(self._targets)]]
            paths = paths.reshape(self._states, self._order, -1)
            labels = (alpha[:, None] * paths.astype(float)).sum(axis=0)
            ones = np.clip(masks @ labels / labels.sum(axis=0), 1e-12, 1 - 1e-12)
            # The posteriors' entropy has the same mean as the sent bits' log loss, but less
            # variance.
            entropies.append(-(ones * np.log2(ones) + (1 - ones) * np.log2(1 - ones)).sum(axis=0))
            beta = paths.sum(axis=1)
            beta = np.maximum(beta / beta.sum(axis=0), 1e-15)
        return self.bits - float(np.mean(entropies[_SETTLING_STEPS:-_SETTLING_STEPS]))


def least_ebn0_db(rate: Callable[[float], float], bits: float) -> float | None:
    """The Eb/N0 at which `rate`, a function of Es/N0 in dB, reaches `bits` a symbol, or None."""
    low, high = _LEAST_ESN0_DB, _MOST_ESN0_DB
    below, above = -bits, rate(high) - bits
    if above <= 0:
        return None
    while high - low > 0.5:
        middle = (low + high) / 2
        excess = rate(middle) - bits
        low, below, high, above = (
            (low, below, middle, excess) if excess > 0 else (middle, excess, high, above)
        )
    return low - (high - low) * below / (above - below) - 10 * math.log10(bits)


def constellation_capacity(points: np.ndarray, esn0_db: float) -> float:
    """The capacity in bits a symbol of points of unit mean power, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite.hermgauss(24)
    noise = (nodes[:, None] + 1j * nodes).ravel()
    gaps = (points[:, None] - points)[..., None] * 10 ** (esn0_db / 20)
    sums = np.exp(np.abs(noise) ** 2 - np.abs(gaps + noise) ** 2).sum(axis=1)
    equivocation = np.log2(sums).mean(axis=0) @ np.outer(weights, weights).ravel() / np.pi
    return math.log2(len(points)) - float(equivocation)


def psk(order: int) -> np.ndarray:
    return np.asarray(np.exp(2j * np.pi * np.arange(order) / order))


def qam(bits: int) -> np.ndarray:
    """The points of square QAM at unit mean power, or of BPSK for one bit."""
    levels = np.arange(1 - 2 ** (bits // 2), 2 ** (bits // 2), 2)
    points = psk(2) if bits == 1 else (levels[:, None] + 1j * levels).ravel()
    return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2)))


def iterates(profile: Profile) -> bool:
    """Whether the profile's receiver iterates between its CPM and an outer code."""
    kinds = ("convolutional", "recursive", "irregular")
    return profile.framed and profile.coding.code.kind in kinds


def ebn0_limit_db(profile: Profile) -> float | None:
    """The least ideal Eb/N0 at which any code of the profile's rate can work with its demodulator.

    Returns None for an uncoded profile, and for a CE carrier, whose limit is not known.
    """
    coding, rate = profile.coding, profile.family.code_rate
    if rate > 0.99 or profile.spec.carrier.startswith("ce-"):
        return None
    if coding.modulation != "cpm":
        bits = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}[coding.modulation]
        return least_ebn0_db(partial(constellation_capacity, qam(bits)), rate * bits)
    rates = InformationRates(coding.cpm)
    return least_ebn0_db(
        rates.capacity if iterates(profile) else rates.pragmatic_capacity, rate * rates.bits
    )
