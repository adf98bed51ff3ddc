# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs unframed receivers on a band, and measures how well each one fits."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from .. import aerocpm_python as native
from ..profiles import Profile, untried
from . import pcm_structure
from .candidate import Candidate

_LEAST_COVERAGE = 0.6
"""The share of the signal's bits that a receiver must deliver."""
_SPARE_LOCKS = 3
"""A receiver that locks more often than this, beyond twice for each burst, does not fit."""
_BEST_SNR = 10 ** (23 / 10)
"""Noise is added to a signal that is better than this in its own band. Otherwise the small
differences between any two transmitters would decide which receiver locks."""
_LEAST_EBN0, _LEAST_EQUALISED_EBN0 = 10 ** (6.5 / 10), 10 ** (10.5 / 10)
"""Below these, a detector without a code fits almost anything that is as wide."""
_MOST_LOSS, _MOST_DISTORTION = 10 ** (1.5 / 10), 10 ** (-16 / 10)
"""A receiver that sees this much less Es/N0 than the spectrum shows, and this much distortion
beside the noise, has locked to another waveform."""
_MOST_PHASE_DISTORTION = 10 ** (-14 / 10)
"""A constant envelope already rules out linear modulations, so a real oscillator gets more room."""
_OVERFIT_DB, _EVIDENCE_DB = 0.8, 1.2
"""For each doubling of the bit rate, and for each step of `pcm_structure.evidence`."""
_NOISE_PERIOD = 1 << 16


@dataclass(frozen=True)
class Guess:
    profile: str
    bit_rate: float
    settings: dict[str, Any] = field(default_factory=dict)
    equalizes: bool = False
    """An equaliser makes up for a wrong pulse as it does for echoes, so it is a last resort."""
    holds_index: bool = False
    """Keeps h near its setting, so that all FSK receivers measure the noise in the same band."""

    @property
    def is_fsk(self) -> bool:
        return self.profile in ("gmsk", "msk", "pcm-fm")

    def with_settings(self, **settings: Any) -> "Guess":
        return replace(self, settings=self.settings | settings)

    def resembles(self, other: "Guess") -> bool:
        is_alike = (self.profile, self.equalizes) == (other.profile, other.equalizes)
        return is_alike and math.isclose(self.bit_rate, other.bit_rate, rel_tol=0.002)


@dataclass(frozen=True)
class Trial:
    guess: Guess
    """With the measured bit rate."""
    link: Profile
    stats: native.serial_stats
    bits: np.ndarray
    power: float
    """Of the band over its noise, during this trial."""
    frame_s: float | None

    @cached_property
    def structure(self) -> pcm_structure.Structure:
        return pcm_structure.find_structure(self.bits)

    @cached_property
    def evidence(self) -> int:
        period_bits = self.frame_s and self.frame_s * self.guess.bit_rate
        return pcm_structure.evidence(self.bits, period_bits)

    @property
    def merit_db(self) -> float:
        """The fit, less what a higher rate gains by following the noise, plus what the bits say."""
        overfit_db = _OVERFIT_DB * math.log2(self.guess.bit_rate)
        return 10 * math.log10(self.cn0_hz) - overfit_db + _EVIDENCE_DB * self.evidence

    @property
    def cn0_hz(self) -> float:
        return float(10 ** (self.stats.snr_db / 10) * self.link.sample_rate)


class Listener:
    """All its receivers get the same noise, so their fits can be compared."""

    def __init__(self, candidate: Candidate) -> None:
        band = candidate.band
        self._candidate, self._rate = candidate, candidate.close.sample_rate
        self._power = candidate.spectrum.power(band.low_hz, band.high_hz)
        self._floor = candidate.spectrum.floor_at(band.centre_hz)
        self._added = max(self._power / band.width_hz / _BEST_SNR - self._floor, 0)
        self._noises: dict[float, np.ndarray] = {}

    def _noise(self, added: float) -> np.ndarray:
        """A receiver takes the noise to be white, so the floor is put back beside the passband."""
        if added not in self._noises:
            band, half_hz = self._candidate.band, self._candidate.spectrum.sample_rate / 2
            reach_hz = self._candidate.reach_hz
            away_hz = fft.fftfreq(_NOISE_PERIOD, 1 / self._rate)
            low_hz, high_hz = np.clip(band.room_hz, -half_hz, half_hz) - band.centre_hz
            is_stopped = (away_hz < max(low_hz, -reach_hz)) | (away_hz > min(high_hz, reach_hz))
            white = np.random.default_rng(0).normal(size=2 * _NOISE_PERIOD).view(complex)
            shaped = white * np.sqrt((added + self._floor * is_stopped) * self._rate / 2)
            self._noises[added] = fft.ifft(shaped, norm="ortho").astype(np.complex64)
        return self._noises[added]

    def run(self, guess: Guess, duration_s: float, adds_noise: bool = True) -> Trial | None:
        """None unless the receiver stays locked."""
        settings = {"equalizer": "on" if guess.equalizes else "off", "search": "centre"}
        settings |= {"sample_rate": str(self._rate), "bit_rate": str(guess.bit_rate)}
        settings |= {"h_tolerance": "0.1"} if guess.holds_index else {}
        try:
            link = untried(guess.profile, **settings, **guess.settings)
        except ValueError:  # The waveform is too wide or too narrow for the band.
            return None
        band, (stretch, on_s) = self._candidate.band, self._candidate.stretch(duration_s)
        samples = stretch.channel(band.centre_hz, self._rate, *band.room_hz).samples
        receiver = native.core.bit_receiver(link.spec)
        receiver.push(samples + np.resize(self._noise(self._added * adds_noise), len(samples)))
        receiver.finish()
        bits, stats = (receiver.collect() > 0).astype(np.uint8), receiver.stats()
        if len(bits) <= (0 if link.block_bits else _LEAST_COVERAGE * on_s * guess.bit_rate):
            return None
        if stats.acquisitions > _SPARE_LOCKS + 2 * self._candidate.bursts(duration_s):
            return None
        measured = replace(guess, bit_rate=stats.measured_bit_rate)
        power = self._candidate.power(duration_s)
        return Trial(measured, link, stats, bits, power, self._candidate.frame_s)

    def may_fit(self, guess: Guess) -> bool:
        """Whether an uncoded waveform could give this envelope, and has the power for its rate."""
        if self._candidate.is_faded and not guess.equalizes:
            return False
        return self._power / self._floor > _LEAST_EBN0 * guess.bit_rate / _MOST_LOSS

    def fits(self, trial: Trial) -> bool:
        """Whether the receiver's model accounts for the power that the spectrum shows."""
        band = self._candidate.band
        removed = sum(
            10 ** (each.level_db / 10)
            for each in trial.stats.interferers
            if band.holds(band.centre_hz + each.frequency_hz)
        )
        symbol_rate = trial.guess.bit_rate / math.log2(trial.link.spec.cpm.order)
        seen = symbol_rate / trial.cn0_hz
        shown = symbol_rate * (band.noise + self._added) / trial.power * (1 + removed)
        most = _MOST_DISTORTION if self._candidate.may_have_echoes else _MOST_PHASE_DISTORTION
        is_alike = seen < _MOST_LOSS * shown or seen - shown < most
        least = _LEAST_EQUALISED_EBN0 if trial.stats.equalizing else _LEAST_EBN0
        return bool(is_alike and trial.cn0_hz > least * trial.guess.bit_rate)
