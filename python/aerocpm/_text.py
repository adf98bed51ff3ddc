# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as people write it: files from any editor, and numbers with units."""

import codecs
import math
import re
import warnings
from decimal import Decimal
from pathlib import Path
from typing import IO

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST_FILE = 64 << 20
_LARGE = {"k": 3, "K": 3, "M": 6, "G": 9}
_SMALL = {"m": -3, "u": -6, "\N{MICRO SIGN}": -6, "\N{GREEK SMALL LETTER MU}": -6, "n": -9}
_NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*"


def read_text(path: Path) -> str:
    with path.open("rb") as file:
        return read_text_from(file, str(path))


def read_text_from(file: IO[bytes], name: str) -> str:
    """Read text in whichever Unicode encoding it has, or else, with a warning, as cp1252."""
    data = file.read(_LARGEST_FILE + 1)
    if len(data) > _LARGEST_FILE:
        raise ValueError(f"{name} is over {_LARGEST_FILE >> 20} MiB, too large to be a text file")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        warnings.warn(
            f"{name} is not UTF-8, so it was read as Windows-1252; save it as UTF-8 to be sure",
            stacklevel=2,
        )
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    return text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a\0")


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


def parse_seconds(text: str) -> float:
    return _quantity(text, _SMALL, "s", "7e-6 or 7 us")


def format_rate(value: float, unit: str) -> str:
    for prefix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= size:
            return f"{value / size:.4g} {prefix}{unit}"
    return f"{value:.3g} {unit}"
