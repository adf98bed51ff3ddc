# SPDX-License-Identifier: GPL-3.0-or-later
"""Names a framed link: its pilots give the sender's sample rate, and its header the coding."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft, ndimage

from .. import aerocpm_python as native
from ..profiles import files, profile_names, untried
from ..profiles.settings import build_link, names_unframed
from .candidate import OVERSAMPLING, Candidate
from .excerpt import Cut
from .finding import Finding

_RAMP = 16
_PILOT_BANDS = (0.55, 3.2)
"""The range of the pilots' band over the width of the signal's spectrum."""
_LEAST_SLOT_CYCLES = 600
_LEAST_REPETITION = 17
"""Noise's autocorrelation reaches this multiple of its mean power at one lag in 10^7."""
_MOST_PERIODS = 5
_LEAST_PILOT = 19
"""The same for the pilot's matched filter. The weakest link's pilots reach about 100."""
_MATCHED_CYCLES = 60_000
_MOST_TRIALS = 6
_SHIFTS = (0, -0.09, 0.09)
"""Where the carrier is tried, over the pilots' band. A receiver reaches 1/16 to each side."""


@dataclass(frozen=True)
class Layout:
    """What the sizes of the air format depend on, besides the sample rate."""

    carrier: str
    oversampling: float
    subcarriers: int
    prefix_s: float

    def sizes(self, sample_rate: float) -> tuple[int, int]:
        """A pilot's symbols, and a full slot's samples, by docs/air-format.md."""
        prefix = 8 * math.ceil((self.prefix_s * sample_rate - 0.25) / 8) + 8
        guard, is_single = _RAMP + prefix, self.carrier == "single"
        if is_single or self.subcarriers:
            pilot, least_body = 128, 0 if is_single else 512
        else:
            pilot, least_body = 256 if sample_rate / self.oversampling < 3.5e6 else 512, 0
        while pilot * self.oversampling < max(2.5 * prefix, least_body):
            pilot *= 2
        body = round(pilot * self.oversampling)
        if is_single:
            return pilot, _RAMP + 4 * (8 * body - 2 * guard) + guard + body
        each = 8 if self.carrier.startswith("ce-") else self.oversampling
        block = guard + round(each * (self.subcarriers or 4 * pilot))
        return pilot, math.ceil(16 * body / block) * block + guard + body

    def rates_for(self, slot_s: float, low: float, high: float) -> set[float]:
        """The sample rates in a range at which a slot lasts that long."""
        grid = np.geomspace(low, high, 100 + int(high * self.prefix_s / 2))
        slots = {self.sizes(rate)[1] for rate in grid}
        return {
            slot / slot_s
            for slot in slots
            if low < slot / slot_s < high and self.sizes(slot / slot_s)[1] == slot
        }


@cache
def layouts() -> dict[Layout, list[str]]:
    """The built-in framed profiles, by their layouts."""
    found: dict[Layout, list[str]] = {}
    for name in profile_names():
        if not names_unframed(settings := files.load(name)):
            link = build_link(settings)
            layout = Layout(link.carrier, link.oversampling, link.subcarriers, link.prefix_s)
            found.setdefault(layout, []).append(name)
    return found


def _periods_s(cut: Cut) -> list[float]:
    """The lags at which the signal repeats most, as it does from one pilot to the next."""
    count, least = len(cut.samples), _LEAST_SLOT_CYCLES * OVERSAMPLING
    if count < 4 * least:
        return []
    bins = np.abs(fft.fft(cut.samples, fft.next_fast_len(count + count // 2)))
    # Limiting the strongest bins removes tones, which repeat at every lag.
    np.minimum(bins, 4 * np.sqrt(np.mean(np.square(bins))), out=bins)
    power = np.square(np.abs(fft.rfft(np.square(bins))[least : count // 2]), dtype=float)
    threshold = _LEAST_REPETITION * np.median(power[: 1 << 15]) / math.log(2)
    is_peak = (power > threshold) & (power == ndimage.maximum_filter1d(power, 32 * OVERSAMPLING))
    peaks = np.flatnonzero(is_peak[1:-1]) + 1
    peaks = peaks[np.argsort(-power[peaks])[:_MOST_PERIODS]]
    left, top, right = (np.sqrt(power[peaks + step]) for step in (-1, 0, 1))
    lags = least + peaks + (left - right) / (2 * (left - 2 * top + right))
    return list(lags / cut.sample_rate)


class _PilotFilter:
    """Measures how well chirps match a signal. A carrier offset only moves the peak in time."""

    def __init__(self, close: Cut) -> None:
        part = close.part(0, _MATCHED_CYCLES * OVERSAMPLING)
        bins = fft.fftshift(fft.fft(part.samples, fft.next_fast_len(len(part.samples))))
        kept = len(bins) // 4
        bins = bins[(len(bins) - kept) // 2 :][:kept]
        # Whitening suppresses tones, and the data where it is densest.
        smooth = ndimage.uniform_filter1d(np.square(np.abs(bins)), max(kept // 2048, 16))
        self._bins = bins / np.sqrt(smooth + smooth.mean() / 3 + 1e-30)
        self._hz = (
            (np.arange(kept) - kept / 2) * close.sample_rate / fft.next_fast_len(len(part.samples))
        )
        self._known: dict[int, float] = {}

    def match(self, band_hz: float, symbols: int) -> float:
        """The highest peak of a rising or a falling chirp, over the filter's mean output."""
        key = round(math.log(band_hz**2 / symbols) * 4000)
        if key not in self._known:
            phase = (np.pi * symbols * np.square(self._hz / band_hz)).astype(np.float32)
            chirp = (np.cos(phase) + 1j * np.sin(phase)) * (np.abs(self._hz) < 0.55 * band_hz)
            both = np.stack([chirp, chirp.conj()]) * self._bins
            power = np.square(np.abs(fft.ifft(both, fft.next_fast_len(len(chirp)))))
            self._known[key] = float(power.max() / (power.mean() + 1e-30))
        return self._known[key]


def _guesses(candidate: Candidate) -> Iterator[tuple[Layout, float]]:
    """Layouts and sample rates, with the best match to the pilots first."""
    periods_s, pilots = _periods_s(candidate.close), _PilotFilter(candidate.close)
    scores = {}
    for layout in layouts():
        low, high = (each * candidate.band.width_hz * layout.oversampling for each in _PILOT_BANDS)
        low, high = max(low, 1e3), min(high, 1000 / layout.prefix_s)
        if low >= high:
            continue
        rates = {rate for slot_s in periods_s for rate in layout.rates_for(slot_s, low, high)}
        # A short burst has no full slots, but its sender often has the recording's own rate.
        rates |= {rate for rate in [candidate.spectrum.sample_rate] if low < rate < high}
        for rate in rates:
            scores[layout, rate] = pilots.match(rate / layout.oversampling, layout.sizes(rate)[0])
    for guess in sorted(scores, key=lambda each: -scores[each])[:_MOST_TRIALS]:
        if scores[guess] > _LEAST_PILOT:
            yield guess


def _listen(name: str, heard: Cut) -> native.framed_stats:
    """Runs the receiver until it has read a header."""
    listener = native.core.receiver(untried(name, sample_rate=heard.sample_rate).spec)
    for start in range(0, len(heard.samples), 1 << 16):
        listener.push([heard.samples[start : start + (1 << 16)]])
        if listener.stats().acquisitions > 1 or listener.stats().frames_ok > 8:
            break
    listener.finish()
    return listener.stats()


def _profile_of(layout: Layout, coding_id: int, sample_rate: float) -> str | None:
    """Carriers that have the same pilots have the same header too."""
    alike = [
        name
        for other, names in sorted(layouts().items(), key=lambda item: item[0] != layout)
        if other.oversampling == layout.oversampling
        for name in names
    ]
    for name in alike:
        own = untried(name, sample_rate=sample_rate).sizes["coding_id"]
        # The header of an interleaved segment has only the low half of the id.
        if coding_id in (own, own & 0xFFFF):
            return name
    return None


def name_framed(candidate: Candidate) -> Finding | None:
    """The header's CRC confirms it."""
    guesses = list(_guesses(candidate))
    for shift in _SHIFTS:
        for layout, rate in guesses if shift == 0 else guesses[:2]:
            offset_hz = candidate.band.centre_hz + shift * rate / layout.oversampling
            # Two of the longest segments, of 64 slots each, hold a whole header.
            heard = candidate.heard(offset_hz, rate, 70 * layout.sizes(rate)[1] / rate)[0]
            stats = _listen(first := layouts()[layout][0], heard)
            if not stats.acquisitions:
                continue
            name = _profile_of(layout, stats.coding_id, rate)
            if name not in (None, first):
                stats = _listen(name, heard)
            rate = float(f"{rate * (1 + stats.clock_ppm / 1e6):.6g}")
            return Finding(
                link=untried(name or first, sample_rate=rate),
                offset_hz=offset_hz + stats.cfo_hz,
                cn0_hz=10 ** (stats.snr_db / 10) * rate,
                keys={"sample_rate": rate},
                has_profile=name is not None,
            )
    return None
