# SPDX-License-Identifier: GPL-3.0-or-later
"""The keys of a profile: how each is read from text, and where it goes in a link_spec."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from fractions import Fraction
from math import lcm
from typing import Any

from .. import aerocpm_python as native
from .._text import parse_rate, parse_seconds, parse_whole


def _items(text: str) -> list[str]:
    return text.translate(str.maketrans("[](),'\"", " " * 7)).split()


def _count(text: str) -> int:
    if (number := parse_whole(text)) < 0:
        raise ValueError(f"{text!r} is negative; count from 0")
    return number


def _fraction(text: str) -> Fraction:
    try:
        return Fraction(text if "/" in text else repr(float(text)))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number like 0.7 or 7/10") from None


def _real(text: str) -> float:
    try:
        return float(_fraction(text))
    except OverflowError:
        raise ValueError("the number is too large") from None


def _reals(text: str) -> list[float]:
    return [_real(item) for item in _items(text)]


def _indices(text: str) -> list[Fraction]:
    if comma := re.fullmatch(r"(\d+),(\d+)", text):
        one, two = ".".join(comma.groups()), ", ".join(comma.groups())
        raise ValueError(f"{text!r} could be one index or two; write {one}, or [{two}]")
    if len(items := _items(text)) > 8:
        raise ValueError(f"there are {len(items)} indices; there may be up to 8")
    indices = [_fraction(item) for item in items]
    if lcm(*(h.denominator for h in indices)) > 1024 and all(0 < h <= 4 for h in indices):
        nearest = ", ".join(
            str(h.limit_denominator(1024 if len(indices) == 1 else 32)) for h in indices
        )
        raise ValueError(
            f"{text!r} needs a denominator over 1024; the nearest that does not is {nearest}"
        )
    if not all(0 < h <= 4 for h in indices):
        raise ValueError(f"{text!r} must be above 0 and at most 4")
    return indices


def _cpm(fields: dict[str, Any]) -> native.cpm_spec:
    """Puts the indices over one denominator."""
    plus, minus = fields.pop("h", [Fraction(7, 10)]), fields.pop("h_minus", [])
    denominator = lcm(*(h.denominator for h in plus + minus))
    return native.cpm_spec(
        h_numerators=[int(h * denominator) for h in plus],
        h_minus_numerators=[int(h * denominator) for h in minus],
        h_denominator=denominator,
        **fields,
    )


def _unframed(
    cpm: native.cpm_spec,
    sample_rate: float | None = None,
    bit_rate: float | None = None,
    **fields: Any,
) -> native.unframed_spec:
    """A missing rate gives four samples a bit. GFSK and FSK default to bursts, as packet radios."""
    if bit_rate is not None and bit_rate <= 0:
        raise ValueError(f"bit_rate is {bit_rate:g}; it must be above 0")
    if sample_rate is None:
        sample_rate = native.unframed_spec().sample_rate if bit_rate is None else 4 * bit_rate
    bit_rate = sample_rate / 4 if bit_rate is None else bit_rate
    fields.setdefault("continuous", cpm.pulse not in ("gaussian", "rec"))
    return native.unframed_spec(cpm=cpm, sample_rate=sample_rate, bit_rate=bit_rate, **fields)


def _one_of(field: str, choices: Mapping[str, object]) -> Callable[[str], dict[str, Any]]:
    def read(text: str) -> dict[str, Any]:
        if text.lower() not in choices:
            raise ValueError(f"{text!r} is not one of {', '.join(choices)}")
        return {field: choices[text.lower()]}

    return read


def _air_format(text: str) -> dict[str, Any]:
    """Stored profiles and results have this key. It sets nothing: format 2 is always sent."""
    _one_of("air_format", dict.fromkeys(("auto", "1", "2")))(text)
    return {}


def _line_code(text: str) -> str:
    """Also accepts the spellings of IRIG 106 and TMATS: NRZ-L, Bi-phase-L, BIO-L."""
    return re.sub(r"^bi-?(phase|o|φ|ø)", "biphase", text.lower().replace("_", "-"))


def _randomiser(text: str) -> dict[str, Any]:
    name = _one_of("name", {each: each for each in ("none", "rnrz-l", "ccsds")})(text)["name"]
    return {"ccsds_randomise": name == "ccsds", "randomise": name == "rnrz-l"}


def _rows(text: str) -> list[str]:
    return [] if text.lower() == "none" else _items(text.replace("/", " "))


@dataclass(frozen=True)
class _Key:
    part: str
    read: Callable[[str], Any]
    """Gives the value of the field that is named like the key, or a dict of fields."""


_ON_OR_OFF = {"on": True, "off": False, "true": True, "false": False}
_KEYS = {
    "carrier": _Key("link", str.lower),
    "subcarriers": _Key("link", parse_whole),
    "sigma": _Key("link", _real),
    "sample_rate": _Key("link", parse_rate),
    "prefix_s": _Key("link", parse_seconds),
    "oversampling": _Key("link", _real),
    "interleave_s": _Key("link", parse_seconds),
    "users": _Key("link", parse_whole),
    "user": _Key("link", _count),
    "air_format": _Key("link", _air_format),
    "bit_rate": _Key("unframed", parse_rate),
    "h_tolerance": _Key("unframed", _real),
    "randomiser": _Key("unframed", _randomiser),
    "line_code": _Key("unframed", _line_code),
    "polarity": _Key("unframed", _one_of("invert", {"normal": False, "inverted": True})),
    "search": _Key(
        "unframed",
        _one_of("search", {"band": "band", "centre": "centre", "center": "centre", "roam": "roam"}),
    ),
    "input": _Key("unframed", _one_of("fm_audio", {"iq": False, "fm-audio": True})),
    "continuous": _Key("unframed", _one_of("continuous", _ON_OR_OFF)),
    "conditioner": _Key("link", _one_of("conditioner", _ON_OR_OFF)),
    "modulation": _Key("coding", lambda text: text.lower().replace("-", "")),
    "order": _Key("cpm", parse_whole),
    "h": _Key("cpm", _indices),
    "h_minus": _Key("cpm", _indices),
    "pulse": _Key("cpm", str.lower),
    "pulse_length": _Key("cpm", parse_whole),
    "bt": _Key("cpm", _real),
    "pulse_taps": _Key("cpm", _reals),
    "samples_per_symbol": _Key("cpm", parse_whole),
    "mapping": _Key("cpm", lambda text: text.lower().replace("optimized", "optimised")),
    "code": _Key("code", lambda text: {"kind": text.lower()}),
    "rate": _Key("code", _real),
    "subcode_rates": _Key("code", _reals),
    "subcode_shares": _Key("code", _reals),
    "inner_share": _Key("code", _real),
    "info_bits": _Key("code", parse_whole),
    "generators": _Key("code", lambda text: [parse_whole(item, 8) for item in _items(text)]),
    "puncturing": _Key("code", _rows),
    "interleaver_spread": _Key("code", parse_whole),
    "interleaver_seed": _Key("code", parse_whole),
    "tail_symbols": _Key("code", parse_whole),
    "iterations": _Key("decoder", parse_whole),
    "matched_filters": _Key("decoder", parse_whole),
    "detected_length": _Key("decoder", parse_whole),
    "detector": _Key("decoder", str.lower),
    "depth": _Key("decoder", parse_whole),
    "algorithm": _Key("decoder", _one_of("max_log", {"log-map": False, "max-log": True})),
    "equalizer": _Key("decoder", _one_of("turbo_equalizer", {"turbo": True, "linear": False})),
}
KEYS = tuple(_KEYS)
_UNFRAMED_KEYS = _KEYS | {"equalizer": _Key("unframed", _one_of("equalizer", _ON_OR_OFF))}
_STREAM_WAVEFORMS: dict[str, dict[str, str]] = native.core.stream_waveform_keys()
"""For each value of an unframed profile's `code`, that waveform's own keys and their defaults."""


def concerns_decoder(key: str) -> bool:
    return _KEYS[key].part == "decoder"


def names_unframed(settings: Mapping[str, str]) -> bool:
    return settings.get("carrier", "").strip().lower() == "unframed"


def _stream_defaults(settings: Mapping[str, str]) -> dict[str, str]:
    code = settings.get("code", "none").strip().lower()
    if code not in _STREAM_WAVEFORMS:
        known = " or ".join(_STREAM_WAVEFORMS)
        raise ValueError(f"code is {code!r}; for an unframed profile it must be {known}")
    return {"code": code} | _STREAM_WAVEFORMS[code]


def build_link(settings: Mapping[str, str]) -> native.link_spec | native.unframed_spec:
    """Read the settings. The C++ classes check the ranges."""
    parts: dict[str, dict[str, Any]] = {key.part: {} for key in _KEYS.values()}
    unframed = names_unframed(settings)
    keys = _UNFRAMED_KEYS if unframed else _KEYS
    defaults = _stream_defaults(settings) if unframed else {}
    for name, text in {**defaults, **settings}.items():
        if name == "description":
            continue
        if name not in _KEYS:
            close = get_close_matches(name, _KEYS, n=1)
            hint = f"did you mean {close[0]}?" if close else f"they are {', '.join(_KEYS)}"
            raise ValueError(f"{name!r} is not a profile key; {hint}")
        try:
            value = keys[name].read(text.strip())
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
        parts[keys[name].part].update(value if isinstance(value, dict) else {name: value})
    shared = {"description", "carrier", "sample_rate", "conditioner"}
    for name in settings.keys() - shared - defaults.keys():
        if keys[name].part != "cpm" and (keys[name].part == "unframed") != unframed:
            suits = "a framed profile" if unframed else "an unframed profile, such as pcm-fm"
            for kind, own_keys in _STREAM_WAVEFORMS.items():
                suits += f", or with code={kind}" * (unframed and name in own_keys)
            raise ValueError(f"{name} is only for {suits}; leave it out")
    cpm, code = _cpm(parts["cpm"]), native.code_spec(**parts["code"])
    decoder = native.decoder_spec(**parts["decoder"])
    if unframed:
        del parts["link"]["carrier"]
        return _unframed(cpm, code=code, decoder=decoder, **parts["link"], **parts["unframed"])
    coding = native.coding_spec(cpm=cpm, code=code, decoder=decoder, **parts["coding"])
    return native.link_spec(coding=coding, **parts["link"])
