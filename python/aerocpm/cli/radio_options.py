# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a radio."""

from collections.abc import Callable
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
