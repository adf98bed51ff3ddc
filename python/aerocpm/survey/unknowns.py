# SPDX-License-Identifier: GPL-3.0-or-later
"""Sorts out what was not named: other signals, or the sidelobes, lines and images of one."""

from collections.abc import Mapping, Sequence

import numpy as np

from .bands import Band, find_tones
from .excerpt import Excerpt
from .footprint import Footprint
from .spectrogram import Spectrogram

_FLOOR_SHARE = 0.6
"""Noise that is wider than this share of the sample rate is the floor."""
_SIDELOBE_LEVEL, _SIDELOBE_WIDTH, _SIDELOBE_REACH = 1 / 15, 0.65, 6
"""A sidelobe's greatest density, width and distance, over its signal's density or width."""
_SIDELOBE_BALANCE = 2.5
"""The greatest ratio between the sidelobes on the two sides."""
_IMAGE_LEVEL, _IMAGE_CORRELATION = 1 / 30, 0.4
"""An image's greatest power over its signal's, and its least correlation with that."""
_IMAGE_CYCLES = 4000
_SKIRT = 0.75
"""A tone within so many widths of an unknown signal's centre is one of its lines."""


def is_explained(spectrum: Spectrogram, band: Band, named: Sequence[Footprint]) -> bool:
    floor = spectrum.floor_at(band.centre_hz)
    return any(band.holds(each.offset_hz) or each.explains(band, floor) for each in named)


def is_image(excerpt: Excerpt, spectrum: Spectrogram, band: Band) -> bool:
    """A radio's IQ imbalance mirrors a strong signal about the centre, conjugated."""
    low_hz, high_hz = band.low_hz, band.high_hz
    if spectrum.power(low_hz, high_hz) > _IMAGE_LEVEL * spectrum.power(-high_hz, -low_hz):
        return False
    duration_s, rate = _IMAGE_CYCLES / band.width_hz, 2 * band.width_hz
    start = spectrum.onset(low_hz, high_hz, duration_s)
    own, mirrored = (
        excerpt.cut(centre_hz, rate, start, duration_s)
        .channel(centre_hz, rate, centre_hz - rate / 4, centre_hz + rate / 4)
        .samples.astype(complex)
        for centre_hz in (band.centre_hz, -band.centre_hz)
    )
    norms = np.linalg.norm(own) * np.linalg.norm(mirrored)
    return bool(abs(own @ mirrored) > _IMAGE_CORRELATION * norms)


def _is_sidelobe(
    spectrum: Spectrogram, band: Band, centre_hz: float, width_hz: float, named: Sequence[Footprint]
) -> bool:
    """Any transmitter's sidelobes fall with the distance, and come in pairs round its carrier."""

    def density(middle_hz: float, span_hz: float) -> float:
        return spectrum.power(middle_hz - span_hz / 2, middle_hz + span_hz / 2) / span_hz

    distance, mirror_hz = abs(band.centre_hz - centre_hz) / width_hz, 2 * centre_hz - band.centre_hz
    if distance >= _SIDELOBE_REACH or band.width_hz >= _SIDELOBE_WIDTH * width_hz:
        return False
    window_hz = max(band.width_hz, width_hz / 8)
    own, decay = density(band.centre_hz, window_hz), max(distance / _SIDELOBE_WIDTH, 1) ** 3
    return (
        own < _SIDELOBE_LEVEL / decay * density(centre_hz, width_hz)
        and 1 / _SIDELOBE_BALANCE < density(mirror_hz, window_hz) / own < _SIDELOBE_BALANCE
        and not any(each.holds(mirror_hz) for each in named)
    )


def own_bands(
    spectrum: Spectrogram, kinds: Mapping[Band, str], named: Sequence[Footprint]
) -> list[Band]:
    """The unnamed bands that are neither the floor, nor a part or a sidelobe of another."""
    kept: list[Band] = []
    for band, kind in kinds.items():
        is_floor = kind == "noise" and band.width_hz > _FLOOR_SHARE * spectrum.sample_rate
        is_part = any(each.holds(band.centre_hz) or band.holds(each.centre_hz) for each in kept)
        mains = [(each.offset_hz, each.width_hz) for each in named]
        mains += [(each.centre_hz, each.width_hz) for each in kept]
        is_sidelobe = any(_is_sidelobe(spectrum, band, *main, named) for main in mains)
        if not (is_floor or is_part or is_sidelobe or is_explained(spectrum, band, named)):
            kept.append(band)
    return kept


def own_tones(
    spectrum: Spectrogram, bands: Sequence[Band], named: Sequence[Footprint]
) -> list[tuple[float, float]]:
    """The frequency and the power of each tone that is no signal's line, strongest first."""
    return [
        (offset_hz, power)
        for offset_hz, power in find_tones(spectrum)
        if not any(each.explains_tone(offset_hz, power) for each in named)
        and not any(abs(offset_hz - each.centre_hz) < _SKIRT * each.width_hz for each in bands)
    ]
