# SPDX-License-Identifier: GPL-3.0-or-later
"""Divides the emulator's options among its sources and its receiver, and checks them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import aerocpm_python as native
from .._text import format_rate, normal_name
from ..analysis import spectrum
from ..interferers import interferer
from ..io.recordings import Reader

MOST_SOURCES = 64
RECEIVER_KEYS = ("snr_db", "iq_gain_db", "iq_phase_deg", "dc_db", "adc_bits", "interferers", "seed")
"""The fields of channel_spec that apply once, to the sum. All others are a source's."""
_OPTIONS = {
    "cfo_hz": "--offset",
    "clock_ppm": "--ppm",
    "rapp_smoothness": "--smoothness",
    "bounce_gain": "--bounce",
    "bounce_s": "--bounce-delay",
    "dip_hz": "--dip-rate",
    "sample_format": "--format",
    "signal_power": "signal_power",
    "profile": "profile",
}
"""The options whose names are not their keywords without the unit."""
_MOST_LEVEL_DB = 100
_MOST_DELAY_S = 3600
_MOST_POWER = 1e16
"""The emulator takes a sample with 100 times this power for a corrupt one."""
_MOST_RESAMPLING = 1024
_PASSBAND = 0.44
"""The resampler is flat to this share of the lower rate, on each side of the centre."""
_SHARE_INSIDE = 0.99
"""A source fits if this much of its power lies in the band."""


@dataclass(frozen=True)
class Source:
    """A transmitter, its path, and its place in the band."""

    reader: Reader
    spec: native.channel_spec
    """What it passes at its own sample rate."""
    level_db: float
    offset_hz: float
    delay_s: float


@dataclass(frozen=True)
class Plan:
    sources: list[Source]
    receiver: native.channel_spec
    """What the sum passes, at the output's rate. Its signal_power is that of a source at 0 dB."""
    frequency_hz: float | None
    is_mix: bool = True
    """False for one source that keeps its level, start and band. `receiver` is then all of it."""

    @property
    def sum_db(self) -> float:
        """The level of all sources together."""
        return 10 * math.log10(sum(10 ** (each.level_db / 10) for each in self.sources))

    @property
    def output_power(self) -> float:
        spec = self.receiver
        others_db = [-spec.snr_db, spec.dc_db, *(each.level_db for each in spec.interferers)]
        return spec.signal_power * sum(10 ** (level / 10) for level in [self.sum_db, *others_db])


def check_dips(impairments: Mapping[str, Any]) -> None:
    given = {key for key, value in impairments.items() if value is not None}
    if "dip_db" not in given and given & {"dip_hz", "dip_share"}:
        raise ValueError("--dip-rate and --dip-share need a depth; add --dip, such as --dip 20")


def check_count(sources: int) -> None:
    if not 1 <= sources <= MOST_SOURCES:
        raise ValueError(f"there are {sources} sources; the channel takes 1 to {MOST_SOURCES}")


def band_rate(sample_rates: Sequence[float], output_rate: float | None) -> float:
    if output_rate is not None and not 1e3 <= output_rate <= 1e9:
        raise ValueError(f"--output-rate is {output_rate:g}; it must be from 1k to 1G")
    return output_rate or max(sample_rates)


def _is_several(value: Any) -> bool:
    is_sequence = isinstance(value, Sequence) and not isinstance(value, str)
    return is_sequence or (isinstance(value, np.ndarray) and value.ndim > 0)


def _option(key: str) -> str:
    unitless = key.removesuffix("_db").removesuffix("_hz").removesuffix("_s").removesuffix("_deg")
    return _OPTIONS.get(key, "--" + unitless.replace("_", "-"))


def for_each(key: str, value: Any, sources: int) -> list[Any]:
    """A value for each source, from one for all of them or a sequence of their own."""
    values = list(value) if _is_several(value) else [value]
    if len(values) not in (1, sources):
        raise ValueError(
            f"{_option(key)} has {len(values)} values for {sources} source{'s' * (sources > 1)}; "
            "give one for all, or one for each"
        )
    return values * (sources // len(values))


def _checked_spec(sample_rate: float, fields: Mapping[str, Any]) -> native.channel_spec:
    check_dips(fields)
    given = dict(fields)
    texts: Iterable[Any] = given.get("interferers", ())
    given["interferers"] = [
        interferer(each, sample_rate) if isinstance(each, str) else each
        for each in ([texts] if isinstance(texts, str) else texts)
    ]
    given["model"] = normal_name(given.get("model", "awgn"))
    spec = native.channel_spec(sample_rate=sample_rate, **given)
    native.haas_channel(spec)  # Refuses bad values before the samples are measured.
    return spec


def _measure_power(reader: Reader, spec: native.channel_spec) -> None:
    spec.signal_power = spec.signal_power or reader.signal_power()
    if spec.signal_power < 1e-20:
        raise ValueError(f"{reader.input.name} holds no signal; make one with aerocpm tx")


def _seed(seed: int, stream: int) -> int:
    """An unrelated seed for each stream, also among the runs with other seeds."""
    return int(np.random.SeedSequence(seed, spawn_key=[stream]).generate_state(1, np.uint64)[0])


def _source(
    reader: Reader, sample_rate: float, fields: dict[str, Any], centre_hz: float | None
) -> Source:
    level_db, delay_s = float(fields.pop("level_db", 0)), float(fields.pop("delay_s", 0))
    if not abs(level_db) <= _MOST_LEVEL_DB:
        raise ValueError(f"--level is {level_db:g}; it must be within {_MOST_LEVEL_DB} dB of 0")
    if not 0 <= delay_s <= _MOST_DELAY_S:
        raise ValueError(f"--delay is {delay_s:g}; it must be from 0 to {_MOST_DELAY_S} s")
    recorded_offset_hz = reader.frequency_hz - centre_hz if reader.frequency_hz and centre_hz else 0
    offset_hz = float(fields.pop("cfo_hz", recorded_offset_hz))
    if centre_hz and centre_hz + offset_hz > 0:
        fields.setdefault("carrier_hz", centre_hz + offset_hz)
    return Source(reader, _checked_spec(sample_rate, fields), level_db, offset_hz, delay_s)


def _spectrum_of_start(reader: Reader, sample_rate: float) -> spectrum.Spectrum:
    if not reader.excerpt:
        reader.signal_power()  # Reading fills the excerpt, and a pipe keeps what was read.
    samples = np.empty(len(reader.excerpt) // reader.format.size, np.complex64)
    raw = np.frombuffer(bytes(reader.excerpt), np.uint8, len(samples) * reader.format.size)
    reader.format.decode(raw, samples)
    samples[~(np.abs(samples) < 1e9)] = 0  # The emulator drops these too.
    return spectrum.measure([np.pad(samples, 1024)], sample_rate, finds_peaks=False)


def _check_fit(source: Source, output_rate: float) -> None:
    """Refuses a source that would wrap round the band's edge, or be cut off there."""
    rate, name = source.spec.sample_rate, source.reader.input.name
    if max(rate / output_rate, output_rate / rate) > _MOST_RESAMPLING:
        raise ValueError(
            f"{name} is at {format_rate(rate, 'sample/s')}, and --output-rate must be within "
            f"{_MOST_RESAMPLING} times that"
        )
    edge_hz = output_rate * (_PASSBAND if rate > output_rate else 0.5)
    band = f"the band ends at +/-{format_rate(edge_hz, 'Hz')}"
    remedy = "give it a smaller --offset, or raise --output-rate"
    if not abs(source.offset_hz) <= output_rate / 2:
        raise ValueError(
            f"{name} lies at {format_rate(source.offset_hz, 'Hz')}, and {band}; {remedy}"
        )
    if abs(source.offset_hz) + rate / 2 <= edge_hz:
        return
    found = _spectrum_of_start(source.reader, rate)
    is_inside = np.abs(found.frequency_hz + source.offset_hz) <= edge_hz
    if np.average(is_inside, weights=10 ** (found.density_db / 10)) < _SHARE_INSIDE:
        low, high = (format_rate(hz + source.offset_hz, "Hz") for hz in found.band_edges_hz())
        raise ValueError(f"{name} would reach from {low} to {high}, and {band}; {remedy}")


def plan_channel(
    readers: Sequence[Reader],
    sample_rates: Sequence[float],
    options: Mapping[str, Any],
    output_rate: float | None = None,
    frequency_hz: float | None = None,
) -> Plan:
    """The channel for these samples. Unless they are given, their powers are measured."""
    given = {key: value for key, value in options.items() if value is not None}
    if "offset_hz" in given:
        if "cfo_hz" in given:
            raise ValueError("offset_hz is another name of cfo_hz; give one of them")
        given["cfo_hz"] = given.pop("offset_hz")
    shared = {key: given.pop(key) for key in RECEIVER_KEYS if key in given}
    for key in (key for key in shared if key != "interferers" and _is_several(shared[key])):
        raise ValueError(f"{_option(key)} applies to the sum of the sources; give one value")
    columns = {key: for_each(key, value, len(readers)) for key, value in given.items()}
    own = [
        {key: values[index] for key, values in columns.items() if values[index] is not None}
        for index in range(len(readers))
    ]
    rate = band_rate(sample_rates, output_rate)
    first = dict(own[0])
    changes = [first.pop("level_db", 0), first.pop("delay_s", 0), frequency_hz]
    if list(sample_rates) == [rate] and not any(changes):
        return _plan_alone(readers[0], rate, first | shared)

    receiver = _checked_spec(rate, shared)
    stated_hz = [reader.frequency_hz for reader in readers if reader.frequency_hz]
    if not frequency_hz and stated_hz:
        frequency_hz = (min(stated_hz) + max(stated_hz)) / 2
    if not 0 <= (frequency_hz or 0) <= 1e11:
        raise ValueError(f"--freq is {frequency_hz:g}; it must be from 0 to 100G")
    # The first source has the paths that it would have alone.
    seeds = [receiver.seed, *(_seed(receiver.seed, index) for index in range(1, len(readers)))]
    sources = [
        _source(reader, own_rate, fields | {"seed": seed}, frequency_hz)
        for reader, own_rate, fields, seed in zip(readers, sample_rates, own, seeds, strict=True)
    ]
    for source in sources:
        _measure_power(source.reader, source.spec)
        _check_fit(source, rate)
    receiver.signal_power, receiver.seed = sources[0].spec.signal_power, _seed(receiver.seed, 0)
    plan = Plan(sources, receiver, frequency_hz)
    if receiver.signal_power * 10 ** (plan.sum_db / 10) > _MOST_POWER:
        raise ValueError(f"the sources' sum would have a power over {_MOST_POWER:g}; lower --level")
    return plan


def _plan_alone(reader: Reader, sample_rate: float, fields: dict[str, Any]) -> Plan:
    if reader.frequency_hz:
        fields.setdefault("carrier_hz", reader.frequency_hz)
    spec = _checked_spec(sample_rate, fields)
    _measure_power(reader, spec)
    return Plan([Source(reader, spec, 0, spec.cfo_hz, 0)], spec, reader.frequency_hz, is_mix=False)
