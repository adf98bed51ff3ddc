# SPDX-License-Identifier: GPL-3.0-or-later
"""When and where samples were taken: in a recording's metadata, in its name, and in stream tags."""

import re
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any, NamedTuple

import pmt

FIRST_DATED_SECOND = 100_000_000
"""A time before 1973 is a count from zero, and no date."""
_TIME, _FREQUENCY = pmt.intern("rx_time"), pmt.intern("rx_freq")


class Capture(NamedTuple):
    """Consecutive samples, from this one on. Any but the first follows a gap or a retune."""

    sample: int
    seconds: int | None = None
    """Whole seconds since 1970. None if the time, and so the gap's length, is unknown."""
    fraction: float = 0
    frequency_hz: float | None = None

    def later(self, delay_s: float) -> "Capture":
        if self.seconds is None:
            return self
        whole, fraction = divmod(self.fraction + delay_s, 1)
        return self._replace(seconds=max(self.seconds + int(whole), 0), fraction=fraction)

    def seconds_after(self, earlier: "Capture") -> float | None:
        if self.seconds is None or earlier.seconds is None:
            return None
        return self.seconds - earlier.seconds + (self.fraction - earlier.fraction)

    @property
    def is_dated(self) -> bool:
        return (self.seconds or 0) >= FIRST_DATED_SECOND

    def dated(self, epoch_s: float) -> "Capture":
        """The capture with an undated time moved to count from `epoch_s`."""
        return self if self.is_dated else self.later(epoch_s)

    def date(self, digits: int = 9) -> str | None:
        """The date as ISO 8601 in UTC, or None for an undated time."""
        if not self.is_dated:
            return None
        whole, part = divmod(round(self.fraction * 10**digits), 10**digits)
        with suppress(ValueError, OverflowError):
            moment = datetime.fromtimestamp((self.seconds or 0) + whole, timezone.utc)
            return f"{moment:%Y-%m-%dT%H:%M:%S}.{part:0{digits}}Z"
        return None


def date_of(time_s: float, epoch_s: float = 0) -> str | None:
    """The date of an rx_time in seconds, to a microsecond."""
    return Capture(0, 0).later(time_s).dated(epoch_s).date(6)


def starting_at(moment: datetime) -> tuple[Capture, ...]:
    seconds = int(moment.replace(tzinfo=timezone.utc).timestamp())
    return (Capture(0, seconds, moment.microsecond / 1e6),) if seconds >= 0 else ()


def tags_of(capture: Capture, with_frequency: bool) -> list[tuple[Any, Any]]:
    """Keys and values as a radio gives them. A frequency alone marks a gap of unknown length."""
    tags = []
    if capture.seconds is not None:
        time = pmt.make_tuple(pmt.from_uint64(capture.seconds), pmt.from_double(capture.fraction))
        tags.append((_TIME, time))
    if with_frequency:
        tags.append((_FREQUENCY, pmt.from_double(capture.frequency_hz or 0)))
    return tags


def captures_in(tags: list[Any], shift: int) -> list[Capture]:
    """The captures that these tags mark, with their offsets moved by `shift` samples."""
    found: dict[int, Capture] = {}
    for tag in tags:
        capture = found.get(tag.offset, Capture(tag.offset + shift))
        if pmt.eq(tag.key, _TIME) and pmt.is_tuple(tag.value):
            seconds, fraction = pmt.to_python(tag.value)
            found[tag.offset] = capture._replace(seconds=seconds, fraction=fraction)
        elif pmt.eq(tag.key, _FREQUENCY) and pmt.is_real(tag.value):
            found[tag.offset] = capture._replace(frequency_hz=pmt.to_double(tag.value) or None)
    return [found[offset] for offset in sorted(found)]


class NameHints(NamedTuple):
    sample_rate: float | None = None
    frequency_hz: float | None = None
    captures: tuple[Capture, ...] = ()


GQRX_NAME = re.compile(r"gqrx_(\d+_\d+)_(\d+)_(\d+)_fc", re.IGNORECASE)
_RTL_433 = re.compile(r"_(\d+(?:\.\d+)?)M_(\d+(?:\.\d+)?)k\b")
# URH writes an underscore for the decimal point, between hyphens.
_QUANTITY = r"(?:(?<=-)(\d+_\d+)(?=[kMG]{0}[-.])|(?<![a-z\d.])(\d+(?:\.\d+)?))([kMG]?){0}(?![a-z])"
_UTC_STAMP = re.compile(r"(?<!\d)(\d{8}_\d{6})Z")


def _quantity(name: str, unit: str) -> float | None:
    if not (found := re.search(_QUANTITY.format(unit), name, re.IGNORECASE)):
        return None
    exponent = {"": 0, "k": 3, "m": 6, "g": 9}[found[3].lower()]
    return float(f"{(found[1] or found[2]).replace('_', '.')}e{exponent}") or None


def hints_in(name: str) -> NameHints:
    """From the names of gqrx, rtl_433, SDR#, SDRuno, HDSDR, SDR++, SatDump and URH.

    A time counts only where the name shows that it is UTC.
    """
    stamp, captures = GQRX_NAME.search(name) or _UTC_STAMP.search(name), NameHints().captures
    with suppress(ValueError):
        captures = starting_at(datetime.strptime(stamp[1], "%Y%m%d_%H%M%S")) if stamp else ()
    if found := GQRX_NAME.search(name):
        return NameHints(float(found[3]), float(found[2]), captures)
    if found := _RTL_433.search(name):
        return NameHints(float(found[2] + "e3"), float(found[1] + "e6"), captures)
    return NameHints(_quantity(name, "sps"), _quantity(name, "Hz"), captures)
