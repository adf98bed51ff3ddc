# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes a recording in which nothing decoded, and suggests the likely cause."""

from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .._text import format_rate
from ..interferers import describe_all
from ..io.audio import is_one_channel
from ..io.sample_formats import RAW_FORMATS, SampleFormat
from ..profiles import DEFAULT, Profile, profile, profile_names, untried
from . import spectrum

_LEAST_SAMPLES = 8192
_EXAMPLE_SAMPLES = 1 << 18
_TONE_SAMPLES = 100
"""A waveform with more samples a bit than this may be too narrow to tell from a tone."""
_CHECK = "check --sample-rate, and give the sender's -p, --set and --bit-rate"
_CHECK_UNFRAMED = "check --bit-rate, --sample-rate and --set h="


def _samples(raw: bytes, sample_format: SampleFormat) -> np.ndarray:
    out = np.empty(len(raw) // sample_format.size, np.complex64)
    sample_format.decode(np.frombuffer(raw, np.uint8, len(out) * sample_format.size), out)
    return out


def _listen(samples: np.ndarray, link: Profile) -> native.framed_stats:
    listener = native.core.receiver(link.spec)
    listener.push([samples])
    listener.finish()
    return listener.stats()


def identify(raw: bytes, sample_format: SampleFormat, sample_rate: float) -> str | None:
    """Names the built-in profile whose headers are found in an excerpt of a recording, if any."""
    samples = _samples(raw, sample_format)
    heard: dict[tuple[str, float], int] = {}
    for name in profile_names():
        try:
            link = profile(name, sample_rate=sample_rate)
        except ValueError:  # The profile cannot run at this sample rate.
            continue
        if not link.offers.headers:
            continue
        pilots = link.spec.carrier, link.spec.oversampling
        if pilots not in heard:
            heard[pilots] = _listen(samples, link).coding_id
        # The header of an interleaved segment has only the low half of the id.
        if heard[pilots] in (link.sizes["coding_id"], link.sizes["coding_id"] & 0xFFFF):
            return name
    return None


def _describe_spectrum(
    samples: np.ndarray, link: Profile, sent: Profile, offset_hz: float
) -> tuple[bool, str]:
    mean, pieces = samples.mean(), np.array_split(samples, 16)
    measured = spectrum.measure(
        (each - mean for each in pieces), link.sample_rate, finds_peaks=False
    )
    density = np.mean(np.reshape(10 ** (measured.density_db / 10), (64, -1)), axis=1)
    floor = np.sort(density)[6]
    excess = density - floor
    if excess.max() < floor * max(0.25, 8 * np.sqrt(64 / len(samples))):
        return False, "there is only noise; check the frequency, the gain and the antenna"
    strong = np.flatnonzero(excess > excess.max() / 3)
    step = link.sample_rate / 64
    width, centre = (strong[-1] - strong[0] + 1) * step, (strong[-1] + strong[0] - 63) / 2 * step
    example = spectrum.measure(
        [spectrum.sample_of(sent, _EXAMPLE_SAMPLES)], sent.sample_rate, finds_peaks=False
    )
    expected = example.bandwidth_hz(0.8)
    seen = f"there is a signal about {format_rate(width, 'Hz')} wide at {format_rate(centre, 'Hz')}"
    if link.block_bits:
        advice = "check --bit-rate, which is the data's, and the code's size and rate in -p"
    elif link.offers.bit_stream:
        advice = _CHECK_UNFRAMED
    elif abs(centre - offset_hz) > max(step, 0.05 * expected):
        advice = f"give --offset {round(centre):d}"
    else:
        advice = _CHECK
    if 0.7 < width / expected < 1.5 or abs(width - expected) < 2 * step:
        return True, f"{seen}, which is the width of {link.name}; {advice}"
    advice = advice if link.offers.bit_stream else f"try --tx-rate, or {advice}"
    return True, f"{seen}, where {link.name} would be {format_rate(expected, 'Hz')} wide; {advice}"


def _without_tones_and_pulses(
    samples: np.ndarray, wanted: Profile
) -> tuple[np.ndarray, list[dict[str, Any]]]:
    """Removes tones and pulses, which would hide the spectrum, and lists them.

    If the conditioner finds anything wider, that may be the wanted signal, so nothing is removed.
    """
    sample_rate = wanted.sample_rate
    link = untried(DEFAULT, sample_rate=sample_rate, prefix_s=0).spec
    cleaned, stats = native.core.condition(link, samples)
    found = [each.as_dict() for each in stats.interferers]
    # At a high sample rate, a slow waveform is as narrow as a tone.
    kinds = ("pulses", "tone") if wanted.bit_rate > sample_rate / _TONE_SAMPLES else ("pulses",)
    if found and all(each["kind"] in kinds for each in found):
        return cleaned, found
    return np.nan_to_num(samples, copy=False, posinf=0, neginf=0), []


def _implausible_and_clipped(samples: np.ndarray) -> tuple[float, float]:
    """The share of values that are implausible as floats, and the share at full scale."""
    with np.errstate(all="ignore"):
        values = np.abs(samples.view(np.float32))
        implausible = int(np.sum(~(values < 1e9) | ((values < 1e-12) & (values > 0))))
        return implausible / max(len(values), 1), int(np.sum(values > 0.99)) / max(len(values), 1)


def diagnose(
    raw: bytes, sample_format: SampleFormat, link: Profile, sent: Profile, offset_hz: float
) -> tuple[bool, str]:
    """Returns whether an excerpt shows any signal, and the likely reason that nothing decoded.

    `link` is the profile at the excerpt's sample rate, and `sent` at the sender's presumed rate.
    """
    for name in RAW_FORMATS if link.offers.headers else ():
        other = SampleFormat.named(name)
        if other != sample_format and _listen(_samples(raw, other), link).acquisitions:
            return True, f"the bytes hold a signal if they are read as {name}; give --format {name}"
    samples = _samples(raw, sample_format)
    implausible, clipped = _implausible_and_clipped(samples)
    if raw and len(samples) < _LEAST_SAMPLES:
        return False, f"that is too few to tell why; {_CHECK}"
    with np.errstate(all="ignore"):
        if not np.any(samples != samples[:1]):
            return False, "the samples never change; check that the radio was streaming"
    if implausible > 0.02 and not sample_format.is_integer:
        return False, "the bytes do not look like floats; give --format cs16, cs8 or cu8"
    if clipped > 0.05 and sample_format.is_integer:
        return True, f"{clipped:.0%} of the values are clipping; lower the gain, or check --format"
    if link.offers.headers and is_one_channel(samples):
        return True, "it has one channel, not I and Q; for FM audio give an unframed -p, like gmsk"
    cleaned, found = _without_tones_and_pulses(samples, link)
    is_signal, cause = _describe_spectrum(cleaned, link, sent, offset_hz)
    return is_signal, f"apart from {describe_all(found)}, {cause}" if found else cause
