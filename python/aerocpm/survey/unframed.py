# SPDX-License-Identifier: GPL-3.0-or-later
"""Names an unframed waveform: its receivers try the rates of the lines, and the best fit wins."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..profiles import profile_names, untried
from . import pcm_structure, rate_lines
from .candidate import Candidate
from .finding import Finding
from .repetition import Periods
from .trials import Guess, Listener, Trial

_TRIAL_CYCLES = 5_000
"""A trial's duration times the band's width."""
_REPETITIVE_CYCLES = 36_000
"""Two of the longest PCM frames, whose sync words may be all that is not fill."""
_TRIAL_FRAMES, _MOST_CYCLES = 8, 70_000
"""If the frames' period is known, a trial lasts until their counter shows."""
_MOST_ROUND_RATES, _ROUND_RANK, _ODD_RANK = 3, 1, 2
"""For each waveform, the rates that are tried without a line because they give whole words; the
rank of the roundest; and the ranks that a rate falls for each step of `Periods.oddness`."""
_USUAL_RATES = (("soqpsk-tg", 1.1, 2), ("artm-cpm", 1.4, 2.7), ("gmsk", 0.7, 1.8))
"""The bit rates that each waveform usually has, over the width of the band that it sweeps."""
_FILL_SHARE = 0.8
"""With more of its power in lines, a signal fits many waveforms, so its bits must confirm it."""
_CODED_FRAMES = 3.2
_FINAL_BITS = 130_000
_MOST_GUESSES, _MOST_CODED, _MOST_EQUALISED = 7, 2, 2
_SOQPSK_RATES, _ARTM_RATES, _MOST_FSK_RATE = (0.95, 2.4), (0.7, 1.5), 2.4
"""The symbol rates that each waveform may have, over the band's width."""
_NARROW_FSK_RATES, _NARROW_FSK_WIDTH = (1.3, 2.4), 2.8
"""An FSK with a small h has its lines only if a filter leaves this much more than its band."""
_BELL, _FLAT = 1.25, 1.35
"""The least peakedness of ARTM CPM's spectrum, and the most of a wide FSK's."""
_LEAST_INDEX, _MOST_INDEX = 0.31, 4
_MOST_USUAL_INDEX, _INDEX_REACH = 1.2, 0.15
_MOST_INDEX_CHANGE = 0.15
"""An equaliser that changes h by more has made another waveform of a part of the signal."""
_PCM_FM_INDICES = (0.62, 0.78)
_PULSES: tuple[tuple[str, dict[str, Any], float], ...] = (
    ("pcm-fm", {}, -0.25),
    ("gmsk", {}, 0),
    ("msk", {}, 0),
    ("gmsk", {"bt": 0.3}, 0.2),
)
"""The kinds of FSK, and the handicap of each in dB. A filter between close neighbours rounds the
pulse, which favours the smoother ones. An FSK with PCM/FM's h is most likely PCM/FM."""
_MOST_PULSE_GAIN_DB = 4
"""An FSK that is this far behind the best trial cannot catch up with another pulse."""
_SAME_FIT_DB = 0.05

_Ranked = list[tuple[float, list[Guess]]]


class _Naming:
    def __init__(self, candidate: Candidate) -> None:
        self._candidate, self.listener = candidate, Listener(candidate)
        self._cuts = [cut for cut in (candidate.without_lines, candidate.close) if cut]
        self._squares = [rate_lines.of_square(cut) for cut in self._cuts]
        cycles = _REPETITIVE_CYCLES if candidate.without_lines else _TRIAL_CYCLES
        if candidate.frame_s:
            frames = _TRIAL_FRAMES * candidate.frame_s * candidate.band.width_hz
            cycles = min(_TRIAL_CYCLES + round(frames), _MOST_CYCLES)
        self._trial_s = cycles / candidate.band.width_hz
        self._is_mostly_fill = candidate.line_share > _FILL_SHARE
        self.tried: list[Guess] = []
        self._refined: list[Guess] = []
        self._multiples: list[float] = []

    def _run(self, guess: Guess) -> Trial | None:
        return self.listener.run(guess, self._trial_s) if self.listener.may_fit(guess) else None

    def _is_within(self, symbol_rate: float, limits: tuple[float, float]) -> bool:
        return limits[0] < symbol_rate / self._candidate.band.width_hz < limits[1]

    def _at_rate(self, rate: float, is_of_square: bool) -> Iterator[tuple[Guess, bool]]:
        """Each waveform that may give this line, and whether the spectrum's shape suits it."""
        band = self._candidate.band
        is_bell, is_flat = band.peakedness > _BELL, band.peakedness < _FLAT
        is_bell, is_flat = (True, True) if self._candidate.without_lines else (is_bell, is_flat)
        if self._is_within(rate, _SOQPSK_RATES):
            yield Guess("soqpsk-tg", rate), is_of_square
        # ARTM CPM's two indices alternate, so its steadier line is at half the symbol rate.
        if not is_of_square and self._is_within(2 * rate, _ARTM_RATES):
            yield Guess("artm-cpm", 4 * rate), is_bell
        # By Carson's rule the width grows by the bit rate for each unit of h.
        h = 0.5 if is_of_square else round(max(band.width_hz / rate - 0.45, 0.5), 1)
        if self._is_within(rate, (0, _MOST_FSK_RATE)) and h <= _MOST_INDEX:
            yield Guess("gmsk", rate, {"h": h}), h < 0.95 or (is_flat and h < 1.7)
            # Repetitive data spoils that rule, so the usual h is tried too.
            if self._candidate.periods and 0.5 < h < _MOST_USUAL_INDEX:
                yield Guess("gmsk", rate, {"h": 0.5}), True
        if not is_of_square and self._is_within(rate, _ARTM_RATES):
            yield Guess("artm-cpm", 2 * rate), is_bell and not self._squares[0]

    def _by_whole_words(self, ranked: _Ranked, periods: Periods) -> _Ranked:
        """Repeated words have a line at each multiple of their rate, which may outdo the clock's.

        The bit rate is the multiple that gives the pattern a whole number of words.
        """
        single = [(rank, guess) for rank, guesses in ranked for guess in guesses]
        width_hz = self._candidate.band.width_hz
        for name, low, high in _USUAL_RATES:
            rates = periods.round_rates(low * width_hz, high * width_hz, _MOST_ROUND_RATES)
            for place, rate in enumerate(rates, _ROUND_RANK):
                settings = {"h": 0.5} if name == "gmsk" else {}
                single.append((place, Guess(name, rate, settings)))
        ranks = [rank + _ODD_RANK * periods.oddness(guess.bit_rate) for rank, guess in single]
        grouped: dict[tuple[float, int], list[Guess]] = defaultdict(list)
        for rank, (_, guess) in zip(ranks, single, strict=True):
            grouped[rank - min(ranks), round(guess.bit_rate * periods.pattern_s)].append(guess)
        return [(rank, guesses) for (rank, _), guesses in grouped.items()]

    def _guesses(self) -> Iterator[list[Guess]]:
        """The waveforms for each line, by the line's rank in its feature. Unlikely ones wait."""
        features = [(rates, True) for rates in self._squares]
        features += [(rate_lines.of_lagged_products(cut), False) for cut in self._cuts]
        ranked: _Ranked = []
        for rates, is_of_square in features:
            for rank, rate in enumerate(rates):
                guesses = list(self._at_rate(rate, is_of_square))
                ranked.append((rank, [guess for guess, is_likely in guesses if is_likely]))
                ranked.append((rank + 1.5, [guess for guess, _ in guesses]))
        if periods := self._candidate.periods:
            ranked = self._by_whole_words(ranked, periods)
        ranked.sort(key=lambda each: each[0])
        yield from (guesses for rank, guesses in ranked if rank == 0)
        wider = rate_lines.of_lagged_products(self._candidate.wider(_NARROW_FSK_WIDTH))
        for rate in [each for each in wider if self._is_within(each, _NARROW_FSK_RATES)][:1]:
            yield [Guess("gmsk", rate, {"h": 0.5})]
        yield from (guesses for rank, guesses in ranked if rank > 0)

    def coded(self) -> Trial | None:
        """The marker finds the LDPC code's size and rate, and its parity checks confirm them."""
        rates = [rate for rate in self._squares[-1] if self._is_within(rate, _SOQPSK_RATES)]
        lone = None
        for rate in rates[:_MOST_CODED]:
            for link in (untried(name) for name in profile_names() if "-ldpc-" in name):
                guess = Guess(link.name, rate / link.sizes["expansion"], equalizes=True)
                duration_s = _CODED_FRAMES * link.block_bits / guess.bit_rate
                trial = self.listener.run(guess, duration_s)
                if trial and not trial.stats.frames_ok:
                    trial = self.listener.run(guess.with_settings(randomiser="none"), duration_s)
                # The long marker holds the short one, and a block of zeros fits any code.
                if trial and trial.stats.frames_ok > 1:
                    return trial
                lone = lone or (trial if trial and trial.stats.frames_ok else None)
        return lone

    def _best_pulse(self, guess: Guess, h: float) -> Trial | None:
        forms = _PULSES[0 if _PCM_FM_INDICES[0] <= h <= _PCM_FM_INDICES[1] else 1 :]
        trials: list[tuple[float, Trial]] = []
        for name, settings, handicap_db in forms[: 1 if guess.equalizes else None]:
            # Fill shows little of the pulse, and then the commoner one wins.
            handicap_db += _SAME_FIT_DB * self._candidate.line_share * len(trials)
            settings = {"h": round(h, 2)} | settings
            if trial := self._run(
                replace(guess, profile=name, settings=settings, holds_index=True)
            ):
                trials.append((trial.merit_db - handicap_db, trial))
        return max(trials, key=lambda each: each[0])[1] if trials else None

    def _confirm(self, guess: Guess, rival: Trial | None) -> Iterator[Trial]:
        """The guess if it fits, with its pulse and its rate put right."""

        def fits(trial: Trial) -> bool:
            has_frames = trial.evidence == pcm_structure.USUAL_FRAMES
            is_telling = trial.evidence > 0 or not self._is_mostly_fill
            return has_frames or (is_telling and self.listener.fits(trial))

        trial = self._run(guess)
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
                    if is_certain and times > 1:
                        self._multiples.append(guess.bit_rate)
                    yield best

    def _better(self, guess: Guess, best: Trial | None) -> Trial | None:
        # SOQPSK mimics a slower FSK too, at a rate where the FSK's bits prove to be repeated.
        trials = [
            each
            for each in filter(None, [best, *self._confirm(guess, best)])
            if not any(
                math.isclose(each.guess.bit_rate, rate, rel_tol=0.01) for rate in self._multiples
            )
        ]
        return max(trials, key=lambda each: each.merit_db, default=None)

    def with_whole_words(self, trial: Trial, duration_s: float) -> Trial:
        """Fill that is a tone has no clock, so a frame of it also fits a bit longer or shorter."""
        found = trial.structure
        if not (self._candidate.without_lines and found.frame_bits and found.frame_bits % 4):
            return trial
        rate = trial.guess.bit_rate * (4 * round(found.frame_bits / 4) / found.frame_bits)
        other = self.listener.run(replace(trial.guess, bit_rate=rate), duration_s, adds_noise=False)
        if other and other.merit_db > trial.merit_db - _SAME_FIT_DB:
            return other if other.structure.sync_word == found.sync_word else trial
        return trial

    def _was_tried(self, guess: Guess) -> bool:
        """On repetitive data, a receiver finds h only from a setting near it."""
        indices = [each.settings.get("h", 0) for each in self.tried if each.resembles(guess)]
        reach = _INDEX_REACH if self._candidate.periods else math.inf
        return any(abs(h - guess.settings.get("h", 0)) < reach for h in indices)

    def _is_sure(self, best: Trial | None) -> bool:
        """A counter also shows at twice the rate, so a few more rates are tried after it."""
        is_early = self._candidate.periods and len(self.tried) < _MOST_GUESSES
        return best is not None and best.evidence >= (pcm_structure.USUAL_FRAMES if is_early else 1)

    def bare(self) -> Trial | None:
        """The waveform without a code that fits best."""
        has_false_rates = self._is_mostly_fill or self._candidate.periods
        best, most = None, _MOST_GUESSES * (2 if has_false_rates else 1)
        for guesses in self._guesses():
            for guess in guesses:
                # Only SOQPSK and FSK are so alike that both must be tried on one line.
                is_settled = best and self._is_sure(best) and best.guess.profile != "soqpsk-tg"
                if not is_settled and not self._was_tried(guess):
                    self.tried.append(guess)
                    best = self._better(guess, best)
            if len(self.tried) >= most or self._is_sure(best):
                break
        is_clean = best and self.listener.fits(best)
        needs_equaliser = self._candidate.may_have_echoes and not is_clean
        for guess in self.tried[:_MOST_EQUALISED] if needs_equaliser else ():
            best = self._better(replace(guess, equalizes=True), best)
        return best


def _keys(trial: Trial) -> dict[str, Any]:
    found = trial.structure
    keys = {"bit_rate": float(f"{trial.guess.bit_rate:.6g}"), **trial.guess.settings}
    keys |= {"h": round(trial.stats.h, 2)} if trial.guess.is_fsk else {}
    stock = untried(trial.guess.profile).spec
    stock_h = stock.cpm.h_numerators[0] / stock.cpm.h_denominator
    if math.isclose(keys.get("h", 0), stock_h, abs_tol=0.025):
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
    duration_s = _FINAL_BITS / guess.bit_rate
    final = naming.listener.run(guess, duration_s, adds_noise=False)
    if final and guess.is_fsk and abs(final.stats.h / trial.stats.h - 1) > _MOST_INDEX_CHANGE:
        return None, True
    trial = naming.with_whole_words(final or trial, duration_s)
    keys = _keys(trial)
    link = untried(trial.link, bit_rate=keys["bit_rate"])
    offset_hz = candidate.band.centre_hz + trial.stats.cfo_hz
    return Finding(link, offset_hz, trial.cn0_hz, keys, trial.bits), True
