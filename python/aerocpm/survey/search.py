# SPDX-License-Identifier: GPL-3.0-or-later
"""Goes through a band's signals from the strongest down, and names those that it can."""

import math
from dataclasses import dataclass, replace

from . import repetition, unknowns
from .bands import Band, abutting, find_bands, whole_band, with_twin
from .candidate import Candidate
from .excerpt import Excerpt
from .finding import Finding
from .footprint import Footprint
from .framed import name_framed
from .signals import Signal
from .spectrogram import Spectrogram
from .unframed import name_unframed

_MOST_FAILURES, _SAMPLES_A_FAILURE = 16, 1 << 25
"""The search ends after so many bands that it could not name. A narrow one in a long recording
counts as several, by the samples that it took."""
_MOST_LINKS, _MOST_TONES = 64, 16
_LEAST_CYCLES = 64
"""A band needs this much width times duration to show a rate."""
_RIPPLE = 2.5
"""Less than this density over its surroundings may be a mere ripple of a wider signal."""
_NOISY, _NOISY_WITH_LINES = 0.85, 0.96
"""The dispersion above which an unknown signal is called noise."""
_SIDEBAND_POWER, _SIDEBAND_REACH = 1 / 4, 2.5
"""A sideband's greatest power and distance, over its signal's power and width."""
_MOST_WIDENINGS, _RIPPLE_ERROR = 2, 0.02
_STEADY = 0.5
"""With more dispersion than this, the noise hides whether the envelope is constant."""
_UNSTEADIER = 0.1
"""A part that has this much more dispersion than the whole lacks some of the signal."""


@dataclass(frozen=True)
class Survey:
    signals: list[Signal]
    """From the lowest frequency up."""
    spectrum: Spectrogram
    dc_db: float | None
    """The level of a spike at the centre, which is the radio's own."""
    bands_left: int
    """The occupied bands that were not examined."""


@dataclass(frozen=True)
class _Group:
    """The lines of a signal that repeats, and that no unframed receiver fits."""

    band: Band
    power: float
    periods: repetition.Periods
    dispersion: float
    is_steady: bool
    """Only one transmitter's lines add up to a constant envelope."""

    def holds(self, band: Band) -> bool:
        return self.is_steady and self.band.holds(band.centre_hz)

    def outweighs(self, power: float) -> bool:
        return power < _SIDEBAND_POWER * self.power

    def _may_reach(self, offset_hz: float, power: float) -> bool:
        distance_hz = abs(offset_hz - self.band.centre_hz)
        return self.outweighs(power) and distance_hz < _SIDEBAND_REACH * self.band.width_hz

    def has_line(self, spectrum: Spectrogram, offset_hz: float, power: float) -> bool:
        """Whether a tone is a whole number of spacings from the strongest line."""
        bins = spectrum.bins(self.band.low_hz, self.band.high_hz)
        strongest_hz = spectrum.frequency_hz[bins][spectrum.density[bins].argmax()]
        miss_hz = math.remainder(offset_hz - strongest_hz, 1 / self.periods.pattern_s)
        most_hz = spectrum.bin_hz + 1 / self.periods.frame_s
        return self._may_reach(offset_hz, power) and abs(miss_hz) < most_hz

    def has_part(self, other: Candidate, power: float) -> bool:
        if self.holds(other.band):
            return other.dispersion > self.dispersion + _UNSTEADIER
        is_beside = self._may_reach(other.band.centre_hz, power)
        return bool(is_beside and other.periods and other.periods.is_in_step_with(self.periods))


def _decibels(ratio: float) -> float:
    return round(10 * math.log10(max(ratio, 1e-30)), 1)


def _unknown(kind: str, offset_hz: float, width_hz: float, power: float) -> Signal:
    return Signal(
        kind=kind,
        offset_hz=float(round(offset_hz)),
        width_hz=float(f"{width_hz:.3g}"),
        level_db=_decibels(power),
    )


def _link(finding: Finding, footprint: Footprint) -> Signal:
    settings = dict(finding.keys)
    own = ("bit_rate", "sample_rate", "randomiser", "sync_word", "frame_bits")
    fields = {key: settings.pop(key) for key in own if key in settings}
    signal = _unknown("framed", finding.offset_hz, footprint.width_hz, footprint.power)
    if finding.has_profile:
        ebn0_db = _decibels(finding.cn0_hz / finding.link.bit_rate)
        fields |= {"kind": "link", "profile": finding.link.name, "ebn0_db": ebn0_db}
    return replace(signal, **fields, settings=settings)


class _Search:
    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt, self._spectrum = excerpt, Spectrogram(excerpt)
        self._combs, self._humps = find_bands(self._spectrum)
        self._links: list[Signal] = []
        self._named: list[Footprint] = []
        self._unnamed: dict[Band, str] = {}
        self._groups: list[_Group] = []
        self._bands_left, self._failures = 0, 0.0

    def _is_explained(self, band: Band) -> bool:
        return unknowns.is_explained(self._spectrum, band, self._named)

    def _open_groups(self) -> list[_Group]:
        return [each for each in self._groups if not self._is_explained(each.band)]

    def _is_taken(self, offset_hz: float) -> bool:
        return any(each.holds(offset_hz) for each in self._named)

    def _candidate(self, band: Band) -> Candidate | None:
        """The band's samples, if it is still worth a look."""
        cycles = band.width_hz * self._excerpt.length / self._excerpt.sample_rate
        is_ripple = band.density < _RIPPLE * band.noise and any(
            map(band.is_detail_of, self._unnamed)
        )
        if is_ripple or cycles < _LEAST_CYCLES or self._is_explained(band):
            return None
        if self._failures >= _MOST_FAILURES or len(self._named) >= _MOST_LINKS:
            self._bands_left += 1
            return None
        if unknowns.is_image(self._excerpt, self._spectrum, band):
            self._unnamed[band] = "image"
            return None
        groups = self._open_groups()
        power = self._spectrum.power(band.low_hz, band.high_hz)
        if any(each.holds(band) and each.outweighs(power) for each in groups):
            return None
        candidate = Candidate(self._excerpt, self._spectrum, band)
        if any(each.has_part(candidate, power) for each in groups):
            self._count_failure(candidate, 1 / 4)
            return None
        return self._completed(candidate)

    def _completed(self, candidate: Candidate) -> Candidate:
        """The rest of a signal steadies its envelope, and a neighbour's skirt does the opposite."""
        for _ in range(_MOST_WIDENINGS):
            if not (band := candidate.widened()) or self._is_explained(band):
                break
            wider = Candidate(self._excerpt, self._spectrum, band)
            if wider.ripple > candidate.ripple + _RIPPLE_ERROR:
                break
            candidate = wider
        return candidate

    def _name_unframed(self, candidate: Candidate) -> tuple[Finding | None, bool]:
        """A comb is often a hump too, and its many false rates are tried only once."""
        band = candidate.band
        if any(band.resembles(each.band) for each in self._groups):
            return None, True
        finding, has_lines = name_unframed(candidate)
        if candidate.periods and not finding:
            power = self._spectrum.power(band.low_hz, band.high_hz)
            is_steady = not candidate.may_have_echoes and candidate.dispersion < _STEADY
            group = _Group(band, power, candidate.periods, candidate.dispersion, is_steady)
            self._groups.append(group)
            if is_steady:
                self._unnamed[band] = "modulated"
        return finding, has_lines

    def _count_failure(self, candidate: Candidate, least: float) -> None:
        samples = candidate.duration_s * self._excerpt.sample_rate
        self._failures += max(samples / _SAMPLES_A_FAILURE, least)

    def _examine_as_one(self, band: Band) -> None:
        """Several lines or humps are one CPM only if their sum has a constant envelope."""
        if candidate := self._candidate(band):
            if not candidate.may_have_echoes and (finding := self._name_unframed(candidate)[0]):
                self._add(finding)
            else:
                self._count_failure(candidate, 0)

    def _examine(self, band: Band) -> None:
        if not (candidate := self._candidate(band)):
            return
        # A part of another signal's spectrum is a signal only if it has a constant envelope.
        is_part = candidate.may_have_echoes and any(map(band.is_detail_of, self._unnamed))
        finding, has_lines = name_framed(candidate), False
        # An equaliser would make a waveform of one half of a signal, so the whole comes first.
        if not finding and candidate.is_faded and (pair := with_twin(band, self._humps)):
            self._examine_as_one(pair)
            if self._is_explained(band):
                return
        if not (finding or is_part):
            finding, has_lines = self._name_unframed(candidate)
        if finding:
            self._add(finding)
            return
        self._count_failure(candidate, 1)
        is_noise = candidate.dispersion > (_NOISY_WITH_LINES if has_lines else _NOISY)
        self._unnamed[candidate.band] = "noise" if is_noise else "modulated"

    def _examine_whole(self) -> None:
        whole = whole_band(self._spectrum)
        if whole.density:
            candidate = Candidate(self._excerpt, self._spectrum, whole)
            if finding := name_framed(candidate) or name_unframed(candidate)[0]:
                self._add(finding)

    def _add(self, finding: Finding) -> None:
        if self._is_taken(finding.offset_hz):
            return
        self._named.append(Footprint(finding, self._spectrum))
        self._links.append(_link(finding, self._named[-1]))
        if finding.user_spacing_hz is None:
            return
        # The users of CPM-OFDMA abut, so no valley shows where one ends.
        for band in abutting(self._spectrum, finding.offset_hz, finding.user_spacing_hz):
            if self._is_taken(band.centre_hz) or len(self._named) >= _MOST_LINKS:
                continue
            if neighbour := name_framed(Candidate(self._excerpt, self._spectrum, band)):
                self._add(neighbour)

    def run(self) -> None:
        # A signal that fills the band leaves no floor, and only its own ripples stand out.
        is_flat = all(each.density < _RIPPLE * each.noise for each in self._humps)
        if is_flat:
            self._examine_whole()
        for band in self._combs:
            self._examine_as_one(band)
        for band in self._humps:
            self._examine(band)
        for band in (lonely := unknowns.own_bands(self._spectrum, self._unnamed, self._named)):
            pair = with_twin(band, lonely)
            if pair and pair not in self._unnamed:
                self._examine(pair)
        if not (is_flat or self._named or any(each.is_steady for each in self._groups)):
            self._examine_whole()

    def result(self) -> Survey:
        spectrum, signals, dc_db = self._spectrum, list(self._links), None
        bands = unknowns.own_bands(spectrum, self._unnamed, self._named)
        for band in bands:
            power = spectrum.power(band.low_hz, band.high_hz)
            signals.append(_unknown(self._unnamed[band], band.centre_hz, band.width_hz, power))
        tones = unknowns.own_tones(spectrum, bands, self._named)
        for group in self._open_groups():
            tones = [tone for tone in tones if not group.has_line(spectrum, *tone)]
        for offset_hz, power in tones[:_MOST_TONES]:
            if abs(offset_hz) < spectrum.bin_hz / 2:
                dc_db = _decibels(power)
            else:
                signals.append(_unknown("tone", offset_hz, 0, power))
        signals = [
            replace(each, name=f"{'link' if each.profile else 'unknown'}-{number}")
            for number, each in enumerate(sorted(signals, key=lambda each: each.offset_hz), 1)
        ]
        return Survey(signals, spectrum, dc_db, self._bands_left)


def survey(excerpt: Excerpt) -> Survey:
    search = _Search(excerpt)
    search.run()
    return search.result()
