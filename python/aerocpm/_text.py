# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads JSON files, and reads and prints numbers with units."""

import json
import math
import re
from decimal import Decimal
from typing import IO, Any

_LARGEST_FILE = 64 << 20
_LARGE = {"k": 3, "K": 3, "M": 6, "G": 9}
_SMALL = {"m": -3, "u": -6, "\N{MICRO SIGN}": -6, "\N{GREEK SMALL LETTER MU}": -6, "n": -9}
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*"


def read_whole(file: IO[bytes], name: str, most_bytes: int = _LARGEST_FILE) -> bytes:
    data = file.read(most_bytes + 1)
    if len(data) > most_bytes:
        raise ValueError(
            f"{name} is over the limit of {most_bytes >> 20} MiB; is it the right file?"
        )
    return data


def read_json(file: IO[bytes], name: str) -> Any:
    data = read_whole(file, name)
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise ValueError(f"{name} is not valid JSON at {place}: {error.msg}") from None
    except UnicodeDecodeError as error:
        raise not_text(name, error.start, error.reason) from None
    except RecursionError:
        raise ValueError(f"{name} is nested too deeply; is it the right file?") from None
    except ValueError:
        raise ValueError(f"{name} holds a number with thousands of digits") from None


def not_text(name: str, offset: int, reason: str) -> ValueError:
    """The error for a file whose bytes a parser could not decode."""
    return ValueError(f"{name} is not UTF-8 text at byte {offset} ({reason}); save it as UTF-8")


def normal_name(text: str) -> str:
    """A profile's or a channel model's name in lower case, with hyphens."""
    return text.strip().lower().replace("_", "-")


def _quantity(text: str, prefixes: dict[str, int], units: str, examples: str) -> float:
    clean = text.strip().replace("\N{MINUS SIGN}", "-").replace("_", "")
    found = re.fullmatch(f"{_NUMBER}([{''.join(prefixes)}]?)(?i:{units})?", clean)
    value = float(Decimal(found[1]).scaleb(prefixes.get(found[2], 0))) if found else math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a value like {examples}")
    return value


def parse_rate(text: str) -> float:
    """Read a rate or frequency. Nobody means millihertz, so `m` is mega too."""
    units = "hz|sps|s/s|sa/s|samples?/s|bps|bit/s|b/s"
    return _quantity(text, {**_LARGE, "m": 6, "g": 9}, units, "12.5M, 12.5e6 or 12.5 MHz")


def parse_whole(text: str, base: int = 10) -> int:
    try:
        return int(text, base)
    except ValueError:
        kind = "an octal" if base == 8 else "a whole"
        raise ValueError(f"{text!r} is not {kind} number") from None


def parse_seconds(text: str) -> float:
    return _quantity(text, _SMALL, "s", "7e-6 or 7 us")


def parse_duration(text: str) -> float:
    """Read a duration in seconds. The text may also give minutes or hours."""
    number, unit = re.split(r"\s*(?=(?:min|m|h)?$)", text.strip(), maxsplit=1)
    if unit == "m":
        raise ValueError(
            f"{text!r} could be minutes or milliseconds; write {number}min or {number}ms"
        )
    try:
        return parse_seconds(number) * {"min": 60, "h": 3600, "": 1}[unit.strip()]
    except ValueError:
        raise ValueError(f"{text!r} is not a time like 2.5, 100ms or 2min") from None


def parse_frequency(text: str) -> float:
    """A radio frequency, where a small bare number is nearly always meant as megahertz."""
    value = parse_rate(text)
    if 0 < value < 1e5 and re.fullmatch(r"[+\d.\s]+", text):
        raise ValueError(f"{text} would be in Hz; write {text}M for megahertz, or {text}Hz")
    return value


def parse_with_unit(text: str, unit: str) -> float:
    """Read a number that takes no prefix and may end in its unit, such as 3dB."""
    try:
        return float(text.replace("\N{MINUS SIGN}", "-").lower().strip().removesuffix(unit.lower()))
    except ValueError:
        raise ValueError(f"{text!r} is not a value like 3 or 3{unit}") from None


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_rate(value: float, unit: str, digits: int = 4) -> str:
    if abs(value) >= 1e3:  # Rounding first lets 999,960 become 1 M, and not 1000 k.
        value = float(f"{value:.{digits}g}")
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits - 1}g} {unit}"
