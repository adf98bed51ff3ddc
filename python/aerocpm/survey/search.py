# SPDX-License-Identifier: GPL-3.0-or-later
"""Goes through a band's signals from the strongest down, and names those that it can."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .bands import Band, abutting, find_bands, find_tones, whole_band, with_twin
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
MOST_LINKS = 64
MOST_TONES = 16
_LEAST_CYCLES = 64
"""A band needs this much width times duration to show a rate."""
_RIPPLE = 2.5
"""Less than this density over its surroundings may be a mere ripple of a wider signal."""
_NOISY_DISPERSION = 0.85
_FLOOR_SHARE = 0.6
"""Noise that is wider than this share of the sample rate is the floor."""
_SIDELOBE_LEVEL, _SIDELOBE_WIDTH, _SIDELOBE_REACH = 1 / 15, 0.65, 6
"""A sidelobe's greatest density, width and distance, over its signal's density or width."""
_SIDELOBE_BALANCE = 2.5
_IMAGE_LEVEL, _IMAGE_CYCLES = 1 / 30, 4000


@dataclass(frozen=True)
class Survey:
    signals: list[Signal]
    """From the lowest frequency up."""
    spectrum: Spectrogram
    dc_db: float | None
    """The level of a spike at the centre, which is the radio's own."""
    bands_left: int
    """The occupied bands that were not examined."""


def _decibels(ratio: float) -> float:
    return round(10 * math.log10(max(ratio, 1e-30)), 1)


class _Search:
    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt, self.spectrum = excerpt, Spectrogram(excerpt)
        self._combs, self._bands = find_bands(self.spectrum)
        self._named: list[tuple[Signal, Footprint]] = []
        self._unnamed: dict[Band, str] = {}
        self.bands_left, self._failures = 0, 0.0

    def _is_explained(self, band: Band) -> bool:
        return any(
            band.holds(each.offset_hz)
            or each.explains(band, self.spectrum.floor_at(band.centre_hz))
            for _, each in self._named
        )

    def _link(self, finding: Finding, footprint: Footprint) -> Signal:
        keys = dict(finding.keys)
        own = ("bit_rate", "sample_rate", "randomiser", "sync_word", "frame_bits")
        signal = Signal(
            kind="link",
            offset_hz=float(round(finding.offset_hz)),
            width_hz=float(f"{footprint.width_hz:.3g}"),
            level_db=_decibels(footprint.power),
            ebn0_db=_decibels(finding.cn0_hz / finding.link.bit_rate),
            profile=finding.link.name,
            **{key: keys.pop(key) for key in own if key in keys},
            settings=keys,
        )
        if finding.has_profile:
            return signal
        return replace(signal, kind="framed", profile=None, ebn0_db=None)

    def _is_image(self, band: Band) -> bool:
        """A radio's IQ imbalance mirrors a strong signal about the centre, conjugated."""
        spectrum, low_hz, high_hz = self.spectrum, band.low_hz, band.high_hz
        if spectrum.power(low_hz, high_hz) > _IMAGE_LEVEL * spectrum.power(-high_hz, -low_hz):
            return False
        duration_s, rate = _IMAGE_CYCLES / band.width_hz, 2 * band.width_hz
        start = spectrum.onset(low_hz, high_hz, duration_s)
        own, mirrored = (
            self._excerpt.cut(centre_hz, rate, start, duration_s)
            .channel(centre_hz, rate, centre_hz - rate / 4, centre_hz + rate / 4)
            .samples.astype(complex)
            for centre_hz in (band.centre_hz, -band.centre_hz)
        )
        return bool(abs(own @ mirrored) > 0.4 * np.linalg.norm(own) * np.linalg.norm(mirrored))

    def examine(self, band: Band, is_comb: bool = False) -> None:
        cycles = band.width_hz * self._excerpt.length / self._excerpt.sample_rate
        if self._is_explained(band) or cycles < _LEAST_CYCLES:
            return
        if band.density < _RIPPLE * band.noise and any(map(band.is_detail_of, self._unnamed)):
            return
        if self._failures >= _MOST_FAILURES or len(self._named) >= MOST_LINKS:
            self.bands_left += 1
            return
        if self._is_image(band):
            self._unnamed[band] = "image"
            return
        candidate = Candidate(self._excerpt, self.spectrum, band)
        # Only a constant envelope shows that several lines are one signal, or that a part of
        # another signal's spectrum is a signal of its own.
        is_doubtful = is_comb or any(map(band.is_detail_of, self._unnamed))
        finding, has_lines = None if is_comb else name_framed(candidate), False
        if finding is None and not is_comb and candidate.is_faded:
            # An equaliser would make a waveform of one half of a signal, so the whole comes first.
            if pair := with_twin(band, self._bands):
                self.examine(pair, is_comb=True)
            if self._is_explained(band):
                return
        if finding is None and not (is_doubtful and candidate.may_have_echoes):
            finding, has_lines = name_unframed(candidate)
        if finding:
            self._add(finding)
            return
        samples = candidate.duration_s * self._excerpt.sample_rate
        self._failures += max(samples / _SAMPLES_A_FAILURE, not is_comb)
        if not is_comb:
            is_noise = not has_lines and candidate.dispersion > _NOISY_DISPERSION
            self._unnamed[band] = "noise" if is_noise else "modulated"

    def _add(self, finding: Finding) -> None:
        if any(each.holds(finding.offset_hz) for _, each in self._named):
            return
        footprint = Footprint(finding, self.spectrum)
        self._named.append((self._link(finding, footprint), footprint))
        if finding.user_spacing_hz is None:
            return
        # The users of CPM-OFDMA abut, so no valley shows where one ends.
        for band in abutting(self.spectrum, finding.offset_hz, finding.user_spacing_hz):
            if not any(each.holds(band.centre_hz) for _, each in self._named):
                neighbour = name_framed(Candidate(self._excerpt, self.spectrum, band))
                if neighbour:
                    self._add(neighbour)

    def unexplained(self) -> list[Band]:
        """The unnamed bands that are neither the floor, nor a part or a sidelobe of another."""
        kept: list[Band] = []
        for band, kind in self._unnamed.items():
            is_floor = kind == "noise" and band.width_hz > _FLOOR_SHARE * self.spectrum.sample_rate
            is_part = any(each.holds(band.centre_hz) or band.holds(each.centre_hz) for each in kept)
            if not (
                is_floor or is_part or self._is_explained(band) or self._is_sidelobe(band, kept)
            ):
                kept.append(band)
        return kept

    def _is_sidelobe(self, band: Band, others: list[Band]) -> bool:
        """Any transmitter's sidelobes come in pairs, to both sides of its carrier."""
        spectrum = self.spectrum
        mains = [(each.offset_hz, each.width_hz) for _, each in self._named]
        mains += [(each.centre_hz, each.width_hz) for each in others]

        def density(centre_hz: float, width_hz: float) -> float:
            return spectrum.power(centre_hz - width_hz / 2, centre_hz + width_hz / 2) / width_hz

        def is_paired(centre_hz: float, width_hz: float) -> bool:
            window_hz, mirror_hz = max(band.width_hz, width_hz / 8), 2 * centre_hz - band.centre_hz
            own = density(band.centre_hz, window_hz)
            decay = min(_SIDELOBE_WIDTH * width_hz / (abs(band.centre_hz - centre_hz) + 1), 1) ** 3
            return (
                own < _SIDELOBE_LEVEL * decay * density(centre_hz, width_hz)
                and 1 / _SIDELOBE_BALANCE < density(mirror_hz, window_hz) / own < _SIDELOBE_BALANCE
                and not any(each.holds(mirror_hz) for _, each in self._named)
            )

        return any(
            abs(band.centre_hz - centre_hz) < _SIDELOBE_REACH * width_hz
            and band.width_hz < _SIDELOBE_WIDTH * width_hz
            and is_paired(centre_hz, width_hz)
            for centre_hz, width_hz in mains
        )

    def _examine_whole(self) -> None:
        whole = whole_band(self.spectrum)
        if whole.density:
            candidate = Candidate(self._excerpt, self.spectrum, whole)
            if finding := name_framed(candidate) or name_unframed(candidate)[0]:
                self._add(finding)

    def run(self) -> Survey:
        combs, bands = self._combs, self._bands
        # A signal that fills the band leaves no floor, and only its own ripples stand out.
        is_flat = all(each.density < _RIPPLE * each.noise for each in bands)
        if is_flat:
            self._examine_whole()
        for band in combs:
            self.examine(band, is_comb=True)
        for band in bands:
            self.examine(band)
        for band in (lonely := self.unexplained()):
            pair = with_twin(band, lonely)
            if pair and pair not in self._unnamed:
                self.examine(pair)
        if not (is_flat or self._named):
            self._examine_whole()
        signals, bands = [signal for signal, _ in self._named], self.unexplained()
        signals += [
            Signal(
                kind=self._unnamed[band],
                offset_hz=float(round(band.centre_hz)),
                width_hz=float(f"{band.width_hz:.3g}"),
                level_db=_decibels(self.spectrum.power(band.low_hz, band.high_hz)),
            )
            for band in bands
        ]
        dc_db, tones = None, []
        for offset_hz, power in find_tones(self.spectrum):
            if any(each.explains_tone(offset_hz, power) for _, each in self._named):
                continue
            if abs(offset_hz) < self.spectrum.bin_hz / 2:
                dc_db = _decibels(power)
            elif not any(abs(offset_hz - each.centre_hz) < 0.75 * each.width_hz for each in bands):
                level_db = _decibels(power)
                tones.append(
                    Signal(
                        kind="tone",
                        offset_hz=float(round(offset_hz)),
                        width_hz=0.0,
                        level_db=level_db,
                    )
                )
        signals = sorted(signals + tones[:MOST_TONES], key=lambda each: each.offset_hz)
        signals = [
            replace(each, name=f"{'link' if each.profile else 'unknown'}-{number}")
            for number, each in enumerate(signals, 1)
        ]
        return Survey(signals, self.spectrum, dc_db, self.bands_left)


def survey(excerpt: Excerpt) -> Survey:
    return _Search(excerpt).run()
