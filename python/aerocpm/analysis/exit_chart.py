# SPDX-License-Identifier: GPL-3.0-or-later
"""Extrinsic information transfer (EXIT) charts of a CPM and its outer code, in white noise.

The method is that of ten Brink 2001, "Convergence behavior of iteratively decoded parallel
concatenated codes". The curves are measured on the receiver's own soft decoders.
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from .. import aerocpm_python as native
from . import cpm_properties as properties

INFORMATION = np.array([0, 0.07, 0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.92, 0.97, 1])
"""The mutual information, in bits, of the priors at which each curve is measured."""
GENERATORS = (0o7, 0o5, 0o7)
_SUBCODE_RATES = (1 / 3, 2 / 5, 1 / 2, 3 / 5, 2 / 3, 3 / 4, 4 / 5, 7 / 8, 0.9)
"""A subcode above rate 0.9 has so many light codewords that the last errors linger."""
_CHECKED = np.linspace(0, 0.97, 60)
_BITS = 12_288
_TUNNEL = 0.03
"""The width of a designed tunnel, which gives convergence in about 60 iterations."""


@dataclass(frozen=True)
class ExitChart:
    """The extrinsic information of the two decoders, for priors of INFORMATION."""

    ebn0_db: float
    detector: np.ndarray
    decoder: np.ndarray

    def as_dict(self) -> dict[str, object]:
        curves = {"prior": INFORMATION, "detector": self.detector, "decoder": self.decoder}
        return {"ebn0_db": self.ebn0_db} | {name: c.tolist() for name, c in curves.items()}

    def trajectory(self, most_iterations: int = 100) -> np.ndarray:
        """The detector's prior and extrinsic information in each iteration."""
        prior = 0.0
        steps: list[tuple[float, float]] = []
        while len(steps) < most_iterations and prior < _CHECKED[-1]:
            steps.append((prior, float(np.interp(prior, INFORMATION, self.detector))))
            prior = float(np.interp(steps[-1][1], INFORMATION, self.decoder))
        return np.array(steps)


def _priors(bits: np.ndarray, information: float, noise: np.ndarray) -> np.ndarray:
    """Gaussian LLRs with this information. Their spread is the fit of Braennstroem, Rasmussen and
    Grant 2005, "Convergence analysis and optimal scheduling for multiple concatenated codes"."""
    spread = (-math.log2(1 - min(information, 0.9999) ** (1 / 1.1064)) / 0.3073) ** (1 / 1.787)
    return np.asarray(spread * (spread * (bits - 0.5) + noise), np.float32)


def _information(llrs: np.ndarray) -> float:
    """One less the mean entropy of bits with these LLRs."""
    size = np.minimum(np.abs(llrs), 40)
    return 1 - float(np.mean(np.log1p(np.exp(-size)) + size / (1 + np.exp(size)))) / math.log(2)


def detector_curve(cpm: native.cpm_spec, esn0_db: float) -> np.ndarray:
    random = np.random.default_rng(0)
    bits = random.integers(2, size=_BITS, dtype=np.uint8)
    uncoded = native.code_spec(kind="none", info_bits=_BITS)
    sent = native.core.codec(native.coding_spec(cpm=cpm, code=uncoded)).encode(np.packbits(bits))
    variance = cpm.samples_per_symbol / 10 ** (esn0_db / 10)
    noise = random.standard_normal(2 * len(sent), np.float32).view(np.complex64)
    detect = partial(native.core.demodulate, cpm, sent + math.sqrt(variance / 2) * noise, variance)
    scatter = random.standard_normal(_BITS)
    return np.array([_information(detect(_priors(bits, i, scatter))) for i in INFORMATION])


def decoder_curve(code: native.code_spec) -> np.ndarray:
    """The code is linear, so the all-zero codeword stands for any other."""
    sent = np.array(native.core.sent_outputs(code))
    scatter = np.random.default_rng(0).standard_normal(len(sent))
    priors = (_priors(np.zeros(len(sent)), i, scatter) * sent for i in INFORMATION)
    return np.array([_information(native.core.code_extrinsics(code, p)[sent]) for p in priors])


def _room(detector: np.ndarray, decoder: np.ndarray) -> np.ndarray:
    """The information that one iteration gains, from each of the priors in _CHECKED."""
    extrinsic = np.interp(_CHECKED, INFORMATION, detector)
    return np.asarray(np.interp(extrinsic, INFORMATION, decoder) - _CHECKED)


def chart(cpm: native.cpm_spec, code: native.code_spec, rate: float) -> ExitChart | None:
    """The chart at the least ideal Eb/N0 that opens a tunnel, or None if 20 dB does not."""
    from scipy.optimize import brentq

    decoder = decoder_curve(code)
    offset_db = 10 * math.log10(rate * properties.bits_per_symbol(cpm))
    detector = cache(lambda ebn0_db: detector_curve(cpm, ebn0_db + offset_db))

    def narrowest(ebn0_db: float) -> float:
        return float(_room(detector(ebn0_db), decoder).min()) - 0.005

    if narrowest(20) <= 0:
        return None
    ebn0_db = brentq(narrowest, -6, 20, xtol=0.02)
    return ExitChart(ebn0_db, detector(ebn0_db), decoder)


def has_floor(cpm: native.cpm_spec) -> bool:
    """Whether one wrong bit can lead the CPM back to the right path.

    The interleaver then gains nothing, and long codewords fail far above the EXIT threshold. That
    is so with the optimised mapping, or if two labels one bit apart turn the phase equally.
    """
    if cpm.mapping == "optimised":
        return True
    labels = np.arange(cpm.order)
    symbols = labels ^ labels >> 1 ^ labels >> 2 if cpm.mapping == "gray" else labels
    flips = 1 << np.arange(properties.bits_per_symbol(cpm))
    steps = np.unique(np.abs(symbols[:, None] - symbols[labels[:, None] ^ flips]))
    return any(step % h.denominator == 0 for step in steps for h in properties.indices(cpm))


@cache
def _subcode_curve(rate: float) -> np.ndarray:
    code = native.code_spec(kind="irregular", info_bits=16384, generators=GENERATORS, rate=rate)
    return decoder_curve(code)


def matched_subcodes(detector: np.ndarray) -> dict[float, float]:
    """The rates and information shares of the highest-rate irregular code that leaves a tunnel.

    The code's curve is the mean of its subcodes' curves, weighted by their coded bits, so this is a
    linear programme (Tuechler and Hagenauer 2002, "EXIT charts of irregular codes").
    """
    from scipy.optimize import linprog

    rates = np.array(_SUBCODE_RATES)
    rooms = np.array([_room(detector, _subcode_curve(rate)) for rate in _SUBCODE_RATES]).T
    left = 1 - _CHECKED
    tunnel = _TUNNEL * np.sqrt((_CHECKED + 0.1) * left * np.minimum(left / 0.1, 1))
    best = linprog(-rates, A_ub=-rooms, b_ub=-tunnel, A_eq=[np.ones(len(rates))], b_eq=[1])
    if not best.success:
        return {}
    shares = best.x * rates / -best.fun
    return {float(r): float(s) for r, s in zip(rates, shares, strict=True) if s > 0.01}


def design_code(cpm: native.cpm_spec, rate: float, limit_db: float) -> dict[float, float]:
    """The subcodes of this overall rate that converge at the least Eb/N0 above the CPM's limit."""
    offset_db = 10 * math.log10(rate * properties.bits_per_symbol(cpm))
    for excess_db in np.arange(0.2, 2, 0.15):
        subcodes = matched_subcodes(detector_curve(cpm, limit_db + excess_db + offset_db))
        if subcodes and sum(subcodes.values()) / sum(s / r for r, s in subcodes.items()) >= rate:
            return subcodes
    return {rate: 1.0}
