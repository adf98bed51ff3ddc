# SPDX-License-Identifier: GPL-3.0-or-later
"""Names a framed link: its pilots give the sender's sample rate, and its header the coding."""

import math
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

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
_MOST_PERIODS = 6
_LEAST_PILOT = 19
"""The same for the pilot's matched filter. The weakest link's pilots reach about 100."""
_MATCHED_CYCLES = 60_000
_LEAST_TRIALS, _MOST_TRIALS = 2, 6
_HEADER_SLOTS = 70
"""So many slots hold a whole header, wherever they begin."""
_SHIFTS = (0, -0.09, 0.09)
"""Where the carrier is tried, over the pilots' band. A receiver reaches 1/16 to each side."""


class Sizes(NamedTuple):
    pilot_symbols: int
    slot_samples: int
    """From pilot to pilot across a full slot."""
    header_samples: int
    """The same across a mark and a header, which a slow link has more often than a full slot."""


@dataclass(frozen=True)
class Layout:
    """What the sizes of the air format depend on, besides the sample rate."""

    carrier: str
    oversampling: float
    subcarriers: int
    prefix_s: float

    def sizes(self, sample_rate: float) -> Sizes:
        """By docs/air-format.md."""
        prefix = 8 * math.ceil((self.prefix_s * sample_rate - 0.25) / 8) + 8
        guard, is_single = _RAMP + prefix, self.carrier == "single"
        if is_single or self.subcarriers:
            pilot, least_body = 128, 0 if is_single else 512
        else:
            pilot, least_body = 256 if sample_rate / self.oversampling < 3.5e6 else 512, 0
        while pilot * self.oversampling < max(2.5 * prefix, least_body):
            pilot *= 2
        body = round(pilot * self.oversampling)
        is_ce, period = self.carrier.startswith("ce-"), guard + body
        if is_single:
            slot, header = _RAMP + 4 * (8 * body - 2 * guard), _RAMP + 512 * self.oversampling
        else:
            each = 8 if is_ce else self.oversampling
            block = guard + round(each * (self.subcarriers or 4 * pilot))
            slot = math.ceil(16 * body / block) * block
            header = (_RAMP if is_ce else guard) + 1024 * self.oversampling
        return Sizes(pilot, slot + period, round(header) + 2 * period)

    def rates_for(self, periods_s: list[float], low: float, high: float) -> set[float]:
        """The sample rates in a range at which two pilots are one of these times apart."""
        # The prefix grows by 8 samples at a time, so this grid meets each of its lengths.
        grid = np.linspace(low, high, 16 + int(high * self.prefix_s / 4)).tolist()
        return {
            rate
            for sizes in ({self.sizes(rate) for rate in grid} if periods_s else ())
            for samples, period_s in product((sizes.slot_samples, sizes.header_samples), periods_s)
            if low < (rate := samples / period_s) < high and self.sizes(rate) == sizes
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
    strongest = peaks[np.argsort(-power[peaks])[: 4 * _MOST_PERIODS]]
    # A short segment repeats more strongly than its slots, and so do all its multiples.
    ratios = (least + strongest[:, None]) / (least + strongest)
    misses = np.abs(ratios - ratios.round()) * (least + strongest)
    is_multiple = ((ratios > 1.5) & (misses < 1 + ratios.round())).any(axis=1)
    peaks = strongest[~is_multiple][:_MOST_PERIODS]
    left, top, right = (np.sqrt(power[peaks + step]) for step in (-1, 0, 1))
    lags = least + peaks + (left - right) / (2 * (left - 2 * top + right))
    return [float(lag) / cut.sample_rate for lag in lags]


class _PilotFilter:
    """Measures how well chirps match a signal. A carrier offset only moves the peak in time."""

    def __init__(self, close: Cut) -> None:
        samples = close.samples[: _MATCHED_CYCLES * OVERSAMPLING]
        size = 3 * fft.next_fast_len(len(samples) // 3 + 1)
        middle = slice(size // 3, 2 * size // 3)
        bins = fft.fftshift(fft.fft(samples, size))[middle]
        self._hz = fft.fftshift(fft.fftfreq(size, 1 / close.sample_rate))[middle]
        # Whitening suppresses tones, and the data where it is densest.
        smooth = ndimage.uniform_filter1d(np.square(np.abs(bins)), max(size // 8192, 16))
        self._bins = bins / np.sqrt(np.abs(smooth) + smooth.mean() / 3 + np.float32(1e-30))
        self._known: dict[int, float] = {}

    def match(self, band_hz: float, symbols: int) -> float:
        """The highest peak of a rising or a falling chirp, over the filter's mean output."""
        key = round(math.log(band_hz**2 / symbols) * 4000)
        if key not in self._known:
            phase = (np.pi * symbols * np.square(self._hz / band_hz)).astype(np.float32)
            chirp = (np.cos(phase) + 1j * np.sin(phase)) * (np.abs(self._hz) < 0.55 * band_hz)
            both = np.stack([chirp, chirp.conj()]) * self._bins
            power = np.square(np.abs(fft.ifft(both, overwrite_x=True)))
            self._known[key] = float(power.max() / (power.mean() + 1e-30))
        return self._known[key]


def _guesses(candidate: Candidate) -> list[tuple[Layout, float]]:
    """Layouts and sample rates, with the best match to the pilots first."""
    periods_s, pilots = _periods_s(candidate.unbroken), _PilotFilter(candidate.unbroken)
    scores = {}
    for layout in layouts():
        low, high = (each * candidate.band.width_hz * layout.oversampling for each in _PILOT_BANDS)
        low, high = max(low, 1e3), min(high, 1000 / layout.prefix_s)
        if low >= high:
            continue
        rates = layout.rates_for(periods_s, low, high)
        # A short burst has no full slots, but its sender often has the recording's own rate.
        rates |= {rate for rate in [candidate.spectrum.sample_rate] if low < rate < high}
        for rate in rates:
            band_hz, symbols = rate / layout.oversampling, layout.sizes(rate).pilot_symbols
            scores[layout, rate] = pilots.match(band_hz, symbols)
    ranked = sorted(scores, key=lambda each: -scores[each])[:_MOST_TRIALS]
    # Echoes split a pilot's peak, so the best few are tried if anything repeats at all.
    least = _LEAST_TRIALS if periods_s else 0
    return [each for n, each in enumerate(ranked) if n < least or scores[each] > _LEAST_PILOT]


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


def _confirm(candidate: Candidate, layout: Layout, rate: float, shift: float) -> Finding | None:
    offset_hz = candidate.band.centre_hz + shift * rate / layout.oversampling
    stretch = candidate.stretch(_HEADER_SLOTS * layout.sizes(rate).slot_samples / rate)[0]
    heard = stretch.channel(offset_hz, rate, *candidate.band.room_hz)
    stats = _listen(first := layouts()[layout][0], heard)
    if not stats.acquisitions:
        return None
    name = _profile_of(layout, stats.coding_id, rate)
    if name not in (None, first):
        stats = _listen(name, heard)
    rate = float(f"{rate * (1 + stats.clock_ppm / 1e6):.6g}")
    return Finding(
        link=untried(name or first, sample_rate=rate),
        offset_hz=offset_hz + stats.cfo_hz,
        cn0_hz=10 ** (stats.snr_db / 10) * rate,
        keys={"sample_rate": rate},
        user_spacing_hz=rate / layout.oversampling if layout.carrier == "dft-spread" else None,
        has_profile=name is not None,
    )


def name_framed(candidate: Candidate) -> Finding | None:
    """The header's CRC confirms it."""
    guesses, nameless = _guesses(candidate), None
    for shift in _SHIFTS:
        for layout, rate in guesses if shift == 0 else guesses[:2]:
            finding = _confirm(candidate, layout, rate, shift)
            if finding and finding.has_profile:
                return finding
            # A single carrier's header also decodes at another oversampling, with the same pilots.
            nameless = nameless or finding
        if nameless:
            break
    return nameless
