# SPDX-License-Identifier: GPL-3.0-or-later
"""Where links lie in a sampled band: their subbands, and a radio's tuning that covers them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations, pairwise

from .. import aerocpm_python as native
from .. import profiles
from .._text import format_rate
from .link import Link, naming

_SAME_RATE = 5e-6
"""A receiver tracks a smaller relative difference in rate as a clock offset."""
_MOST_DECIMATION = 1024
_FAST_RATIOS = 1, 3 / 4, 5 / 8
"""These ratios of two rates, halved any number of times, need no interpolator."""
_DRIFT_HZ = 50e3
"""Room for a carrier to drift after the lock: IRIG 106's tolerance, or a satellite's Doppler."""
_LEAST_BIT_SAMPLES, _MOST_BIT_SAMPLES = 2.5, 500
_SEARCHED_WIDTHS = 2.5
"""A signal that is half its width off needs this many widths, with the filter's transition."""
_SHARED_SKIRT = 0.1
"""Two links may share this much of their mean width."""
_RADIO_PASSBAND = 0.8
"""The share of its sample rate in which a radio's filters are flat."""
_DC_CLEARANCE_HZ = 100e3


@dataclass(frozen=True)
class Placement:
    """A link in a band."""

    link: Link
    subband: native.subband

    def is_whole(self, sample_rate: float) -> bool:
        """True if its receiver can take the band as it is."""
        return bool(self.subband == subband_of(0, sample_rate, sample_rate))


@dataclass(frozen=True)
class _Extent:
    name: str
    centre_hz: float
    width_hz: float

    @property
    def low_hz(self) -> float:
        return self.centre_hz - self.width_hz / 2

    @property
    def high_hz(self) -> float:
        return self.centre_hz + self.width_hz / 2

    def describe(self, origin_hz: float | None) -> str:
        return f"link {self.name!r} ({_range(self.low_hz, self.high_hz, origin_hz)})"


def _range(low_hz: float, high_hz: float, origin_hz: float | None) -> str:
    return " to ".join(
        format_rate(round(hz + (origin_hz or 0)), "Hz", 7) for hz in (low_hz, high_hz)
    )


def _extent(link: Link, origin_hz: float | None, tuned_hz: float = 0) -> _Extent:
    """Its frequencies count from `origin_hz`. `tuned_hz` is where the link's offset counts from."""
    if link.frequency_hz is not None:
        if origin_hz is None:
            raise ValueError(
                f"link {link.name!r} has a frequency, but the source's centre is not known; "
                "give that as --freq, or give the link an offset"
            )
        tuned_hz = link.frequency_hz - origin_hz
    centre_hz = tuned_hz + link.offset_hz + link.profile.subband.offset_hz
    return _Extent(link.name, centre_hz, link.profile.bandwidth_hz)


def _check_apart(extents: Sequence[_Extent], origin_hz: float | None) -> None:
    for a, b in combinations(extents, 2):
        if abs(a.centre_hz - b.centre_hz) < (1 - _SHARED_SKIRT) * (a.width_hz + b.width_hz) / 2:
            raise ValueError(
                f"{a.describe(origin_hz)} and {b.describe(origin_hz)} overlap; check their "
                "frequencies, and their bit_rate or sample_rate"
            )


def narrow_rate(link: profiles.Profile, sample_rate: float) -> float:
    """The lowest rate that costs an unframed link nothing, and that a channeliser makes quickly."""
    least = max(
        _LEAST_BIT_SAMPLES * link.family.air_bit_rate,
        min(_SEARCHED_WIDTHS * (link.bandwidth_hz + _DRIFT_HZ), _MOST_BIT_SAMPLES * link.bit_rate),
        sample_rate / _MOST_DECIMATION,
    )
    octave = 2.0 ** math.ceil(math.log2(least / sample_rate))
    rates = (sample_rate * octave * ratio for ratio in _FAST_RATIOS)
    return min(sample_rate, *(rate for rate in rates if rate >= least))


def subband_of(offset_hz: float, rate: float, sample_rate: float) -> native.subband:
    """A subband at that `rate`, of a band at `sample_rate`."""
    if not 1 / _MOST_DECIMATION <= rate / sample_rate <= _MOST_DECIMATION:
        raise ValueError(
            f"cannot resample from {sample_rate:g} to {rate:g}; "
            f"the limit is {_MOST_DECIMATION} to 1"
        )
    is_same = abs(rate / sample_rate - 1) < _SAME_RATE
    rate = sample_rate if is_same else rate
    return native.subband(offset_hz=offset_hz, sample_rate=rate, cancels_image=True)


def place_alone(link: Link, sample_rate: float, tuned_hz: float, may_narrow: bool) -> Placement:
    """For one link with no neighbours that are known. Its signal may wrap round the band."""
    own, offset_hz = link.profile, tuned_hz + link.offset_hz
    narrows = may_narrow and own.offers.bit_stream and own.spec.search == "centre"
    narrows = narrows and not own.spec.fm_audio
    rate = narrow_rate(own, sample_rate) if narrows else own.subband.sample_rate
    return Placement(link, subband_of(offset_hz + own.subband.offset_hz, rate, sample_rate))


def place_together(
    links: Sequence[Link],
    sample_rate: float,
    centre_hz: float | None,
    tuned_hz: float = 0,
    retunes_hz: Sequence[float] = (0,),
) -> list[Placement]:
    """Refuses links that overlap or lie outside the band.

    A neighbour within a subband is left to the receiver's conditioner. A fixed filter would colour
    the noise also while the neighbour is silent, and the receivers take that for echoes.

    `tuned_hz` is where the links' offsets count from, and `retunes_hz` are the band's centres in
    the course of a recording. Both count from `centre_hz`.
    """
    extents = [_extent(link, centre_hz, tuned_hz) for link in links]
    _check_apart(extents, centre_hz)
    placements = []
    for link, own in zip(links, extents, strict=True):
        if min(abs(own.centre_hz - each) for each in retunes_hz) > (sample_rate - own.width_hz) / 2:
            band = _range(-sample_rate / 2, sample_rate / 2, centre_hz)
            raise ValueError(
                f"{own.describe(centre_hz)} does not lie within the source's band ({band}); check "
                "its frequency and its rate, and --freq and --sample-rate"
            )
        with naming(f"link {link.name!r}"):
            profile = link.profile.centred()
            if profile.offers.bit_stream:
                profile = profiles.untried(profile, sample_rate=narrow_rate(profile, sample_rate))
            subband = subband_of(own.centre_hz, profile.subband.sample_rate, sample_rate)
        placements.append(Placement(replace(link, profile=profile), subband))
    return placements


def covering(links: Sequence[Link], centre_hz: float | None) -> tuple[float, float]:
    """A radio's centre, unless that is given, and the least sample rate that covers the links.

    The centre keeps clear of every link, because a radio's DC offset and flicker noise lie there.
    """
    for link in (link for link in links if link.frequency_hz is None and centre_hz is None):
        raise ValueError(
            f"link {link.name!r} has an offset, so the radio needs --freq; give that, or give the "
            "link a frequency"
        )
    extents = sorted((_extent(link, 0, centre_hz or 0) for link in links), key=lambda e: e.low_hz)
    _check_apart(extents, 0)
    low_hz, high_hz = extents[0].low_hz, max(each.high_hz for each in extents)
    if centre_hz is None:
        # The spaces between the links, and beyond the outer ones.
        edges = [(-math.inf, -math.inf), *((e.low_hz, e.high_hz) for e in extents), (math.inf,) * 2]
        spaces = [(a[1] + _DC_CLEARANCE_HZ, b[0] - _DC_CLEARANCE_HZ) for a, b in pairwise(edges)]
        middle_hz = (low_hz + high_hz) / 2
        nearest = (min(max(middle_hz, low), high) for low, high in spaces if low <= high)
        centre_hz = round(min(nearest, key=lambda hz: abs(hz - middle_hz)), -3)
    reach_hz = max(centre_hz - low_hz, high_hz - centre_hz) + _DRIFT_HZ
    return centre_hz, 2 * reach_hz / _RADIO_PASSBAND
