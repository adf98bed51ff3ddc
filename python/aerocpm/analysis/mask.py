# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectral masks of IRIG 106, chapter 2."""

import math
from dataclasses import dataclass

import numpy as np

from ..profiles import Profile
from .spectrum import Spectrum

_RESOLUTION_HZ = 30e3
LEAST_BIT_RATE = 10 * _RESOLUTION_HZ
"""Below this bit rate, the mask's resolution bandwidth is too coarse for a verdict."""
_SOQPSK_BANDWIDTH = 0.785
"""SOQPSK-TG's 99% bandwidth over its bit rate on the air."""
_SOQPSK_MODES = {
    "SOQPSK-TG": 1.0,
    "SOQPSK-TG with rate 4/5 LDPC": 1.3125,
    "SOQPSK-TG with rate 2/3 LDPC": 1.5625,
    "SOQPSK-TG with rate 1/2 LDPC": 2.0625,
}
"""The bits on the air for each data bit, with the sync markers. The narrowest mode comes first."""


@dataclass(frozen=True)
class MaskCheck:
    """A spectrum beside its mask. Levels are the power in 30 kHz, in dB over the total power."""

    name: str
    frequency_hz: np.ndarray
    level_db: np.ndarray
    limit_db: np.ndarray
    """The mask's limit, which is NaN near the centre, where the mask does not apply."""

    @property
    def margin_db(self) -> float:
        return float(np.nanmin(self.limit_db - self.level_db))

    @property
    def worst_hz(self) -> float:
        return float(self.frequency_hz[np.nanargmin(self.limit_db - self.level_db)])


def check(measured: Spectrum, link: Profile, watts: float) -> MaskCheck:
    """Compares a spectrum with its waveform's mask, centred on the middle of the 99% band.

    An unframed waveform's mask is for its bit rate on the air, after any code. A framed waveform
    has no mask of its own. It gets that of the standard's mode which it could replace: the
    narrowest SOQPSK-TG mode that is at least as wide at the same data rate, or else the widest.
    """
    cpm = link.coding.cpm
    name, k, m = ("PCM/FM", -28, 2)
    air_bit_rate = link.family.air_bit_rate
    if link.framed:
        least = measured.bandwidth_hz() / (_SOQPSK_BANDWIDTH * link.bit_rate)
        modes = list(_SOQPSK_MODES.items())
        name, expansion = next((mode for mode in modes if mode[1] >= least), modes[-1])
        k, m, air_bit_rate = -61, 4, expansion * link.bit_rate
    elif cpm.pulse == "soqpsk":
        name, k, m = ("SOQPSK-TG", -61, 4)
    elif cpm.order == 4:
        name, k, m = ("ARTM CPM", -73, 4)
    shares = 10 ** (measured.density_db / 10)
    shares /= shares.sum()
    bins = _RESOLUTION_HZ * len(shares) / measured.sample_rate
    width = min(max(round(bins), 1), len(shares))
    level_db = 10 * np.log10(np.convolve(shares, np.full(width, bins / width), "same"))
    offset_hz = np.abs(measured.frequency_hz - np.mean(measured.band_edges_hz()))
    offset_hz[offset_hz < air_bit_rate / m] = np.nan
    sloped = k + 90 * math.log10(air_bit_rate / 1e6) - 100 * np.log10(offset_hz / 1e6)
    limit_db = np.maximum(sloped, -55 - 10 * math.log10(watts))
    return MaskCheck(name, measured.frequency_hz, level_db, limit_db)
