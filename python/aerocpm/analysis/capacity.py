# SPDX-License-Identifier: GPL-3.0-or-later
"""The information rate of a CPM with uniform symbols in white noise."""

import numpy as np

from .. import aerocpm_python as native
from ..profiles import Profile

_EDGE_VISITS = 2_000_000
_STEPS = 400


def information_rate(cpm: native.cpm_spec, noise_variance: float) -> float:
    """Bits a symbol: the mean of log p(y|x) / p(y), with p(y) from the forward recursion.

    The random numbers are the same for every noise level, so the result is smooth in it.
    """
    sections = [
        (np.array(target), np.reshape(points, (len(target), -1)))
        for target, points in native.core.cpm_trellis(cpm)
    ]
    edges, dimensions = sections[0][1].shape
    states, runs = edges // cpm.order, max(_EDGE_VISITS // (edges * _STEPS), 8)
    random = np.random.default_rng(0)
    state, belief, nats = np.zeros(runs, int), np.tile(np.eye(1, states), (runs, 1)), 0.0
    for step in range(_STEPS):
        target, points = sections[step % len(sections)]
        edge = state * cpm.order + random.integers(cpm.order, size=runs)
        noise = random.normal(size=(runs, dimensions)) * np.sqrt(noise_variance / 2)
        fit = (points[edge] + noise) @ points.T * (2 / noise_variance)
        flow = np.repeat(belief, cpm.order, axis=1) * np.exp(fit - fit[np.arange(runs), edge, None])
        belief = flow[:, np.argsort(target)].reshape(runs, states, -1).sum(axis=2)
        total = belief.sum(axis=1, keepdims=True)
        nats -= np.log(total / cpm.order).mean()
        state, belief = target[edge], belief / total
    return float(nats / _STEPS / np.log(2))


def ebn0_limit_db(profile: Profile) -> float | None:
    """The least ideal Eb/N0 at which any code of the profile's rate works. None if uncoded."""
    coding = profile.coding
    rate = coding.code.info_bits / profile._sizes["codeword_symbols"]
    bits_per_symbol = rate * coding.cpm.samples_per_symbol
    if bits_per_symbol > 0.99 * np.log2(coding.cpm.order):
        return None
    low, high = -2.0, 22.0
    while high - low > 0.05:
        middle = (low + high) / 2
        enough = information_rate(coding.cpm, 10 ** (-middle / 10) / rate) > bits_per_symbol
        low, high = (low, middle) if enough else (middle, high)
    return (low + high) / 2
