# SPDX-License-Identifier: GPL-3.0-or-later
"""The body of a Chapter 10 time packet of format 1, for whole seconds since 1970."""

import calendar
import struct
import time

from .captures import FIRST_DATED_SECOND

_OWN_CLOCK, _LEAP_YEAR, _HAS_DATE = 0x30, 0x100, 0x200


def time_body(second: int) -> bytes:
    """A time that counts from zero is written as a day of the year, without a date."""
    utc, is_dated = time.gmtime(second), second >= FIRST_DATED_SECOND
    word = _OWN_CLOCK | _LEAP_YEAR * calendar.isleap(utc.tm_year) | _HAS_DATE * is_dated
    day = [100 * utc.tm_mon + utc.tm_mday, utc.tm_year % 10_000] if is_dated else [utc.tm_yday]
    numbers = [100 * utc.tm_sec, 100 * utc.tm_hour + utc.tm_min, *day]
    return struct.pack(f"<I{len(numbers)}H", word, *(int(str(n), 16) for n in numbers))


def second_in(body: bytes) -> int:
    """The inverse of `time_body`. An undated day is in 1970, or in 1972 if it is a leap year's."""
    word, *digits = struct.unpack(f"<I{len(body) // 2 - 2}H", body)
    hundredths, clock, day, *year = (int(f"{each:x}") for each in digits)
    date = (*year, *divmod(day, 100)) if year else (1972 if word & _LEAP_YEAR else 1970, 1, day)
    return calendar.timegm((*date, *divmod(clock, 100), hundredths // 100))
