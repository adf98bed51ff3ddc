# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a radio, and keeping its driver's chatter off the payload and the status."""

import os
import re
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import click

from ..radio import RadioSettings
from . import common

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FLAGS = {
    "gain_db": "--gain",
    "antenna": "--antenna",
    "clock_source": "--clock-source",
    "channels": "--channels",
    "lo_offset_hz": "--lo-offset",
}


def options(function: _Function) -> _Function:
    for option in (
        click.option("--verbose", is_flag=True, help="Show what the radio's driver prints."),
        click.option(
            "--lo-offset",
            "lo_offset_hz",
            type=common.RATE,
            help="Move the radio's LO, and its spike, this far.",
        ),
        click.option("--clock-source", metavar="NAME", help="Such as external or gpsdo."),
        click.option("--antenna", metavar="NAME", help="The radio's port."),
        click.option("--gain", "gain_db", type=common.DECIBELS),
        click.option(
            "--freq",
            "frequency_hz",
            type=common.FREQUENCY,
            help="Of the signal. A radio needs it; in a recording with a centre, rx tunes to it.",
        ),
    ):
        function = option(function)
    return function


def settings(values: dict[str, Any], has_radio: bool) -> RadioSettings:
    given = {name: value for name, value in values.items() if value is not None}
    for name in () if has_radio else given.keys() & _FLAGS:
        raise ValueError(f"{_FLAGS[name]} is for a radio; name one, such as uhd: or hackrf:")
    return RadioSettings(**given)


@contextmanager
def driver_chatter(verbose: bool) -> Iterator[Counter[str]]:
    """Diverts what C++ prints, on either stream. Python's own streams stay as they were.

    gr-soapy reports overflows and underruns only by printing sO and sU, so it counts those.
    """
    marks: Counter[str] = Counter()
    streams = sys.stdout, sys.stderr
    kept = [os.fdopen(os.dup(number), "w", buffering=1, errors="replace") for number in (1, 2)]
    reading, writing = os.pipe()

    def listen() -> None:
        while text := os.read(reading, 1 << 16).decode(errors="replace"):
            marks.update(re.findall("s[OU](?![a-rt-z])", text))
            if verbose:
                with suppress(OSError):
                    print(text, end="", file=kept[1], flush=True)

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    sys.stdout, sys.stderr = kept
    for number in (1, 2):
        os.dup2(writing, number)
    os.close(writing)
    try:
        yield marks
    finally:
        # Standard output stays diverted: drivers print more when they are unloaded.
        os.dup2(kept[1].fileno(), 2)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        sys.stderr = streams[1]
        listener.join(1)
