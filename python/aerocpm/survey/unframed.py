# SPDX-License-Identifier: GPL-3.0-or-later
"""Names an unframed waveform: its receivers try the rates of the lines, and the best fit wins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from ..profiles import Profile, profile_names, untried
from . import pcm_structure, rate_lines
from .candidate import Candidate
from .finding import Finding
from .rate_lines import RateLine

_TRIAL_SYMBOLS = 8_000
_REPETITIVE_SYMBOLS = 36_000
"""Two of the longest PCM frames, whose sync words may be all that is not fill."""
_CODED_SYMBOLS = 27_000
"""Three of the longest LDPC frames."""
_FINAL_BITS = 130_000
_MOST_RATES, _MOST_REPETITIVE_RATES = 3, 6
_LEAST_COVERAGE = 0.6
"""The share of the signal's bits that a receiver must deliver."""
_SOQPSK_RATES, _ARTM_RATES, _MOST_FSK_RATE = (1.15, 2.4), (0.8, 1.7), 1.9
"""The symbol rates that each waveform may have, over the band's width."""
_PCM_FM_INDICES = (0.62, 0.78)
_PREFERENCE = 10 ** (0.03 / 10)
_MOST_LOSS, _MOST_DISTORTION = 10 ** (2 / 10), 10 ** (-16 / 10)
"""A receiver that sees this much less Es/N0 than the spectrum shows, and this much distortion
beside the noise, has locked to another waveform."""


@dataclass(frozen=True)
class _Guess:
    profile: str
    bit_rate: float
    offset_hz: float
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def is_fsk(self) -> bool:
        return self.profile in ("gmsk", "msk", "pcm-fm")

    def with_settings(self, **settings: Any) -> "_Guess":
        return replace(self, settings=self.settings | settings)


@dataclass(frozen=True)
class _Trial:
    guess: _Guess
    """With the measured rate and frequency."""
    link: Profile
    stats: native.serial_stats
    bits: np.ndarray

    @property
    def cn0_hz(self) -> float:
        return float(10 ** (self.stats.snr_db / 10) * self.link.sample_rate)


class _Listener:
    """Runs receivers on one band. All get the same noise, so their fits can be compared."""

    def __init__(self, candidate: Candidate) -> None:
        self._candidate = candidate
        self.is_repetitive = candidate.without_lines is not None
        self._symbols = _REPETITIVE_SYMBOLS if self.is_repetitive else _TRIAL_SYMBOLS

    def run(self, guess: _Guess, duration_s: float | None = None) -> _Trial | None:
        rate = self._candidate.close.sample_rate
        try:
            link = untried(
                guess.profile, sample_rate=rate, bit_rate=guess.bit_rate, **guess.settings
            )
        except ValueError:  # The waveform is too wide or too narrow for the band.
            return None
        duration_s = duration_s or self._symbols / self._candidate.band.width_hz
        heard, on_s = self._candidate.heard(guess.offset_hz, rate, duration_s)
        receiver = native.core.bit_receiver(link.centred().spec)
        receiver.push(heard.samples)
        receiver.finish()
        bits, stats = (receiver.collect() > 0).astype(np.uint8), receiver.stats()
        if not (
            len(bits) if link.block_bits else len(bits) > _LEAST_COVERAGE * on_s * guess.bit_rate
        ):
            return None
        measured = replace(
            guess, bit_rate=stats.measured_bit_rate, offset_hz=guess.offset_hz + stats.cfo_hz
        )
        return _Trial(measured, link, stats, bits)

    def coded(self, line: RateLine) -> _Trial | None:
        """The marker finds the LDPC code's size and rate, and its parity checks confirm them."""
        for name in (name for name in profile_names() if "-ldpc-" in name):
            bit_rate = line.symbol_rate / untried(name).sizes["expansion"]
            for settings in ({}, {"randomiser": "none"}):
                guess = _Guess(name, bit_rate, line.offset_hz, settings)
                trial = self.run(guess, _CODED_SYMBOLS / line.symbol_rate)
                if trial is None:
                    break
                if trial.stats.frames_ok:
                    return trial
        return None

    def guesses(self, line: RateLine, is_of_square: bool) -> Iterator[_Guess]:
        rate = line.symbol_rate / self._candidate.band.width_hz
        if _SOQPSK_RATES[0] < rate < _SOQPSK_RATES[1]:
            yield _Guess("soqpsk-tg", line.symbol_rate, line.offset_hz)
        if rate < _MOST_FSK_RATE:
            # By Carson's rule the width grows by the bit rate for each unit of h.
            h = 0.5 if is_of_square else round(max(1 / rate - 0.45, 0.5), 1)
            yield _Guess("gmsk", line.symbol_rate, line.offset_hz, {"h": h})
        if not is_of_square and _ARTM_RATES[0] < rate < _ARTM_RATES[1]:
            yield _Guess("artm-cpm", 2 * line.symbol_rate, line.offset_hz)

    def best_pulse(self, trial: _Trial) -> _Trial:
        """The FSK that fits best. The profiles are nearly alike, so the commoner ones come first."""
        h = round(trial.stats.h, 2)
        forms: list[tuple[str, dict[str, Any]]] = [("gmsk", {}), ("msk", {}), ("gmsk", {"bt": 0.3})]
        if _PCM_FM_INDICES[0] <= h <= _PCM_FM_INDICES[1]:
            forms.insert(0, ("pcm-fm", {}))
        best = None
        for name, settings in forms:
            other = self.run(replace(trial.guess, profile=name, settings={"h": h} | settings))
            if other and (best is None or other.cn0_hz > _PREFERENCE * best.cn0_hz):
                best = other
        return best or trial

    def at_own_rate(self, trial: _Trial) -> _Trial:
        """An FSK also fits at a multiple of its rate, with that fraction of its h."""
        if (times := pcm_structure.repeats(trial.bits)) == 1:
            return trial
        slower = replace(trial.guess, bit_rate=trial.guess.bit_rate / times)
        return self.run(slower.with_settings(h=round(trial.stats.h * times, 2))) or trial

    def fits(self, trial: _Trial) -> bool:
        band = self._candidate.band
        power = self._candidate.spectrum.power(band.low_hz, band.high_hz)
        symbol_rate = trial.guess.bit_rate / math.log2(trial.link.spec.cpm.order)
        seen, shown = symbol_rate / trial.cn0_hz, symbol_rate * band.noise / power
        return bool(seen < _MOST_LOSS * shown or seen - shown < _MOST_DISTORTION)


def _lines(candidate: Candidate) -> list[tuple[RateLine, bool]]:
    """The likeliest rates, taken in turn from each feature, and whether each is the square's."""
    cuts = [cut for cut in (candidate.without_lines, candidate.close) if cut]
    lists = [[(line, True) for line in rate_lines.of_square(cut)] for cut in cuts]
    lists += [[(line, False) for line in rate_lines.of_lagged_products(cut)] for cut in cuts]
    return [each for row in zip_longest(*lists) for each in row if each]


def _best_trial(listener: _Listener, lines: list[tuple[RateLine, bool]]) -> _Trial | None:
    tried: list[_Guess] = []
    rates: list[float] = []
    best = None
    for line, is_of_square in lines:
        if not any(math.isclose(line.symbol_rate, rate, rel_tol=0.002) for rate in rates):
            rates.append(line.symbol_rate)
        if len(rates) > (_MOST_REPETITIVE_RATES if listener.is_repetitive else _MOST_RATES):
            break
        for guess in listener.guesses(line, is_of_square):
            if any(
                guess.profile == old.profile
                and math.isclose(guess.bit_rate, old.bit_rate, rel_tol=0.002)
                for old in tried
            ):
                continue
            tried.append(guess)
            if guess.profile == "soqpsk-tg" and (coded := listener.coded(line)):
                return coded
            if (trial := listener.run(guess)) and guess.is_fsk:
                trial = listener.best_pulse(listener.at_own_rate(trial))
            if trial and listener.fits(trial) and (best is None or trial.cn0_hz > best.cn0_hz):
                best = trial
            if best and guess.is_fsk and not listener.is_repetitive:
                return best
        if best and not listener.is_repetitive:
            break
    return best


def _keys(trial: _Trial, found: pcm_structure.Structure) -> dict[str, Any]:
    keys = {"bit_rate": float(f"{trial.guess.bit_rate:.6g}"), **trial.guess.settings}
    stock = untried(trial.guess.profile).spec
    if math.isclose(
        keys.get("h", 0), stock.cpm.h_numerators[0] / stock.cpm.h_denominator, abs_tol=0.025
    ):
        del keys["h"]
    if found.is_randomised:
        keys["randomiser"] = "rnrz-l"
    family = keys.pop("line_code", "nrz-l")[:-1]
    code = "s" if found.line_code == "m" and found.is_inverted else found.line_code
    if family + code != "nrz-l":
        keys["line_code"] = family + code
    if code == "l" and found.is_inverted:
        keys["polarity"] = "normal" if stock.invert else "inverted"
    if found.sync_word:
        keys |= {"sync_word": found.sync_word, "frame_bits": found.frame_bits}
    return keys


def name_unframed(candidate: Candidate) -> tuple[Finding | None, bool]:
    """Also returns whether the band has any rate line."""
    listener, lines = _Listener(candidate), _lines(candidate)
    trial = _best_trial(listener, lines)
    if trial is None:
        return None, bool(lines)
    guess = trial.guess
    if not trial.link.block_bits and pcm_structure.is_biphase(trial.bits):
        guess = replace(guess, bit_rate=guess.bit_rate / 2).with_settings(line_code="biphase-l")
    trial = listener.run(guess, _FINAL_BITS / guess.bit_rate) or trial
    keys = _keys(trial, pcm_structure.find_structure(trial.bits))
    link = untried(trial.link, bit_rate=keys["bit_rate"])
    return Finding(link, trial.guess.offset_hz, trial.cn0_hz, keys, trial.bits), True
