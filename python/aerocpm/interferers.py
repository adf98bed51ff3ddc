# SPDX-License-Identifier: GPL-3.0-or-later
"""Parses interferers from text for the emulator, and describes detected ones to the user."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from . import aerocpm_python as native
from . import profiles
from ._text import format_rate, normal_name, parse_duration, parse_rate, parse_with_unit

_KEYS: dict[str, tuple[str, Callable[[str], float]]] = {
    "level": ("level_db", lambda text: parse_with_unit(text, "dB")),
    "freq": ("frequency_hz", parse_rate),
    "width": ("width_hz", parse_rate),
    "sweep": ("sweep_hz_s", lambda text: parse_rate(text.removesuffix("/s"))),
    "on": ("on_s", parse_duration),
    "period": ("period_s", parse_duration),
    "start": ("start_s", parse_duration),
    "stop": ("stop_s", parse_duration),
}
_SENDER_KEYS = ("profile", "bit_rate")
_KINDS = {kind: kind for kind in ("tone", "noise", "neighbour", "pulses")}
_KINDS |= {"neighbor": "neighbour", "radar": "pulses"}
_USUAL_SENDER = "soqpsk-tg"
_EXAMPLE = "tone:level=20,freq=1.5M"


def interferer(text: str, sample_rate: float = 12.5e6) -> native.interferer_spec:
    """An interferer for a channel_spec at this sample rate, from text like "tone:level=20,freq=1M".

    docs/interference.md lists the kinds and keys. Raises ValueError, naming what is wrong.
    """
    name, _, rest = text.partition(":")
    if (kind := _KINDS.get(normal_name(name.strip()))) is None:
        raise ValueError(
            f"the interferer {text!r} must start with tone, noise, neighbour or pulses, "
            f"as in {_EXAMPLE}"
        )
    fields: dict[str, Any] = {"kind": kind}
    sender: dict[str, str] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = (part.strip() for part in item.partition("="))
        key = re.sub("^frequency$", "freq", key.lower().replace("-", "_"))
        if equals and key in _SENDER_KEYS and kind == "neighbour":
            sender[key] = value
        elif not equals or key not in _KEYS:
            known = ", ".join([*_KEYS, *(_SENDER_KEYS if kind == "neighbour" else ())])
            raise ValueError(f"in the interferer {text!r}, {item!r} must be KEY=VALUE with {known}")
        else:
            field, read = _KEYS[key]
            try:
                fields[field] = read(value)
            except ValueError as error:
                raise ValueError(f"in the interferer {text!r}, {key}: {error}") from None
    if kind == "neighbour":
        name = sender.pop("profile", _USUAL_SENDER)
        fields["sender"] = profiles.profile(name, sample_rate=sample_rate, **sender).spec
    spec = native.interferer_spec(**fields)
    native.haas_channel(native.channel_spec(sample_rate=sample_rate, interferers=[spec]))
    return spec


def _hz(value: float) -> str:
    return format_rate(float(f"{value:.3g}"), "Hz")


def describe(found: Mapping[str, Any]) -> str:
    """Describes one of the `interferers` in a receiver's statistics."""
    place = f"at {_hz(found['frequency_hz'])}"
    place += f", {_hz(found['width_hz'])} wide" if found["width_hz"] else ""
    what = {"pulses": "pulses", "band": "an interferer"}.get(found["kind"], f"a {found['kind']}")
    share = found["time_share"]
    part = f" for {100 * share:.2g}% of the time" if share < 0.9 else ""
    return f"{what} {place}, {found['level_db']:+.0f} dB{part}"


def describe_all(found: Sequence[Mapping[str, Any]], most: int = 4) -> str:
    """Describes the `most` strongest interferers of the antenna that has detected the most."""
    antennas = [each["antenna"] for each in found]
    heard = [each for each in found if each["antenna"] == max(antennas, key=antennas.count)]
    more = [f"{len(heard) - most} more"] if len(heard) > most else []
    return "; ".join([*map(describe, heard[:most]), *more])


def brief(found: Mapping[str, Any]) -> str:
    """Describes an interferer briefly, for a status line."""
    width = f"/{_hz(found['width_hz'])}" if found["width_hz"] else ""
    return f"{found['kind']} {_hz(found['frequency_hz'])}{width} {found['level_db']:+.0f} dB"
