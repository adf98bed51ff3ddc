# SPDX-License-Identifier: GPL-3.0-or-later
"""Names an unframed waveform: its receivers try the rates of the lines, and the best fit wins."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from ..profiles import profile_names, untried
from . import pcm_structure, rate_lines
from .candidate import Candidate
from .finding import Finding
from .trials import Guess, Listener, Trial

_TRIAL_CYCLES = 5_000
"""A trial's duration times the band's width."""
_REPETITIVE_CYCLES = 36_000
"""Two of the longest PCM frames, whose sync words may be all that is not fill."""
_CODED_FRAMES = 3.2
_FINAL_BITS = 130_000
_MOST_GUESSES, _MOST_RIVALS, _MOST_CODED, _MOST_EQUALISED = 7, 4, 2, 2
_SOQPSK_RATES, _ARTM_RATES, _MOST_FSK_RATE = (1.15, 2.4), (0.8, 1.7), 2.4
"""The symbol rates that each waveform may have, over the band's width."""
_NARROW_FSK_WIDTH = 2.8
"""An FSK with a small h has its lines only if a filter leaves this much more than its band."""
_BELL = 1.28
_LEAST_INDEX, _MOST_INDEX = 0.29, 4
_PCM_FM_INDICES = (0.62, 0.78)
_PULSES: tuple[tuple[str, dict[str, Any], float], ...] = (
    ("pcm-fm", {}, 0),
    ("gmsk", {}, 0.06),
    ("msk", {}, 0.0),
    ("gmsk", {"bt": 0.3}, 0.2),
)
"""The kinds of FSK, and the dB by which each must fit better than those before it. A filter
between close neighbours rounds the pulse, which favours the smoother ones."""
_MOST_PULSE_GAIN_DB = 4


class _Naming:
    def __init__(self, candidate: Candidate) -> None:
        self._candidate, self.listener = candidate, Listener(candidate)
        self._cuts = [cut for cut in (candidate.without_lines, candidate.close) if cut]
        self._squares = [rate_lines.of_square(cut) for cut in self._cuts]
        cycles = _REPETITIVE_CYCLES if candidate.without_lines else _TRIAL_CYCLES
        self._trial_s = cycles / candidate.band.width_hz
        self.tried: list[Guess] = []
        self._refined: list[Guess] = []

    def _run(self, guess: Guess) -> Trial | None:
        return self.listener.run(guess, self._trial_s) if self.listener.may_fit(guess) else None

    def _is_within(self, symbol_rate: float, limits: tuple[float, float]) -> bool:
        return limits[0] < symbol_rate / self._candidate.band.width_hz < limits[1]

    def _at_rate(self, rate: float, is_of_square: bool) -> Iterator[tuple[Guess, bool]]:
        """Each waveform that may give this line, and whether the spectrum's shape suits it."""
        band = self._candidate.band
        is_bell = band.peakedness > _BELL
        if self._is_within(rate, _SOQPSK_RATES):
            yield Guess("soqpsk-tg", rate), is_of_square
        # ARTM CPM's two indices alternate, so its steadier line is at half the symbol rate.
        if not is_of_square and self._is_within(2 * rate, _ARTM_RATES):
            yield Guess("artm-cpm", 4 * rate), is_bell
        if not is_of_square and self._is_within(rate, _ARTM_RATES):
            yield Guess("artm-cpm", 2 * rate), is_bell and not self._squares[0]
        # By Carson's rule the width grows by the bit rate for each unit of h.
        h = 0.5 if is_of_square else round(max(band.width_hz / rate - 0.45, 0.5), 1)
        if self._is_within(rate, (0, _MOST_FSK_RATE)) and h <= _MOST_INDEX:
            yield Guess("gmsk", rate, {"h": h}), h < 0.95 or not is_bell

    def _guesses(self) -> Iterator[list[Guess]]:
        """The waveforms for each line. The features take turns, and unlikely guesses come last."""
        lists = [[(rate, True) for rate in rates] for rates in self._squares]
        for cut in self._cuts:
            lists.append([(rate, False) for rate in rate_lines.of_lagged_products(cut)])
        lines = [list(self._at_rate(*line)) for row in zip_longest(*lists) for line in row if line]
        for line in lines:
            yield [guess for guess, is_likely in line if is_likely]
        for rate in rate_lines.of_lagged_products(self._candidate.wider(_NARROW_FSK_WIDTH))[:2]:
            if self._is_within(rate, (_SOQPSK_RATES[0], _MOST_FSK_RATE)):
                yield [Guess("gmsk", rate, {"h": 0.5})]
        for line in lines[:2]:
            yield [guess for guess, _ in line]

    def coded(self) -> Trial | None:
        """The marker finds the LDPC code's size and rate, and its parity checks confirm them."""
        rates = [rate for rate in self._squares[-1] if self._is_within(rate, _SOQPSK_RATES)]
        for rate in rates[:_MOST_CODED]:
            for link in (untried(name) for name in profile_names() if "-ldpc-" in name):
                guess = Guess(link.name, rate / link.sizes["expansion"], equalizes=True)
                duration_s = _CODED_FRAMES * link.block_bits / guess.bit_rate
                trial = self.listener.run(guess, duration_s)
                if trial and not trial.stats.frames_ok:
                    trial = self.listener.run(guess.with_settings(randomiser="none"), duration_s)
                if trial and trial.stats.frames_ok:
                    return trial
        return None

    def _best_pulse(self, guess: Guess, h: float) -> Trial | None:
        forms = _PULSES[0 if _PCM_FM_INDICES[0] <= h <= _PCM_FM_INDICES[1] else 1 :]
        best = None
        for name, settings, preference_db in forms[: 1 if guess.equalizes else None]:
            settings = {"h": round(h, 2)} | settings
            other = self._run(replace(guess, profile=name, settings=settings, holds_index=True))
            if other and (best is None or other.merit_db > best.merit_db + preference_db):
                best = other
        return best

    def _confirm(self, guess: Guess, rival: Trial | None) -> Iterator[Trial]:
        """The guess if it fits, with its pulse and its rate put right."""
        trial, fits = self._run(guess), self.listener.fits
        if trial is None or (rival and trial.merit_db < rival.merit_db - _MOST_PULSE_GAIN_DB):
            return
        if not guess.is_fsk:
            yield from filter(fits, [trial])
            return
        # An FSK also fits at a multiple of its rate, with that fraction of its h.
        repeats, is_certain = pcm_structure.repeats(trial.bits)
        for times in {repeats} if is_certain else {1, repeats}:
            own = replace(trial.guess, bit_rate=trial.guess.bit_rate / times)
            h = trial.stats.h * times
            if _LEAST_INDEX <= h <= _MOST_INDEX and not any(map(own.resembles, self._refined)):
                self._refined.append(own)
                best = self._best_pulse(own, h)
                if best and (fits(best) or (is_certain and fits(trial))):
                    yield best

    def _better(self, guess: Guess, best: Trial | None) -> Trial | None:
        trials = filter(None, [best, *self._confirm(guess, best)])
        return max(trials, key=lambda each: each.merit_db, default=None)

    def bare(self) -> Trial | None:
        best = None
        for guesses in self._guesses():
            for guess in guesses:
                # Only SOQPSK and FSK are so alike that both must be tried on one line.
                is_settled = best and best.evidence and best.guess.profile != "soqpsk-tg"
                if not is_settled and not any(map(guess.resembles, self.tried)):
                    self.tried.append(guess)
                    best = self._better(guess, best)
            is_enough = len(self.tried) >= (_MOST_RIVALS if best else _MOST_GUESSES)
            if is_enough or (best and best.evidence):
                break
        needs_equaliser = best is None and self._candidate.may_have_echoes
        for guess in self.tried[:_MOST_EQUALISED] if needs_equaliser else ():
            best = self._better(replace(guess, equalizes=True), best)
        return best


def _keys(trial: Trial, found: pcm_structure.Structure) -> dict[str, Any]:
    keys = {"bit_rate": float(f"{trial.guess.bit_rate:.6g}"), **trial.guess.settings}
    keys |= {"h": round(trial.stats.h, 2)} if trial.guess.is_fsk else {}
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
    naming = _Naming(candidate)
    trial = naming.coded() or naming.bare()
    if trial is None:
        return None, bool(naming.tried)
    guess = replace(trial.guess, equalizes=True, holds_index=False)
    if not trial.link.block_bits and pcm_structure.is_biphase(trial.bits):
        guess = replace(guess, bit_rate=guess.bit_rate / 2).with_settings(line_code="biphase-l")
    trial = naming.listener.run(guess, _FINAL_BITS / guess.bit_rate, adds_noise=False) or trial
    keys = _keys(trial, pcm_structure.find_structure(trial.bits))
    link = untried(trial.link, bit_rate=keys["bit_rate"])
    offset_hz = candidate.band.centre_hz + trial.stats.cfo_hz
    return Finding(link, offset_hz, trial.cn0_hz, keys, trial.bits), True
