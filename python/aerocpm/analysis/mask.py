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

    A framed waveform has no mask of its own, and gets SOQPSK-TG's at its payload's bit rate. An
    unframed waveform's mask is for its bit rate on the air, after any code.
    """
    cpm = link.coding.cpm
    name, k, m = ("PCM/FM", -28, 2)
    if link.framed or cpm.pulse == "soqpsk":
        name, k, m = ("SOQPSK-TG", -61, 4)
    elif cpm.order == 4:
        name, k, m = ("ARTM CPM", -73, 4)
    shares = 10 ** (measured.density_db / 10)
    shares /= shares.sum()
    bins = _RESOLUTION_HZ * len(shares) / measured.sample_rate
    width = min(max(round(bins), 1), len(shares))
    level_db = 10 * np.log10(np.convolve(shares, np.full(width, bins / width), "same"))
    offset_hz = np.abs(measured.frequency_hz - np.mean(measured.band_edges_hz()))
    offset_hz[offset_hz < link.family.air_bit_rate / m] = np.nan
    sloped = k + 90 * math.log10(link.family.air_bit_rate / 1e6) - 100 * np.log10(offset_hz / 1e6)
    limit_db = np.maximum(sloped, -55 - 10 * math.log10(watts))
    return MaskCheck(name, measured.frequency_hz, level_db, limit_db)
