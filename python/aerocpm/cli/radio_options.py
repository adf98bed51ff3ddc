# SPDX-License-Identifier: GPL-3.0-or-later
"""The options of a radio."""

import os
import sys

import click

from ..radio import is_radio
from . import common

options = common.together(
    click.option(
        "--freq",
        "frequency_hz",
        type=common.FREQUENCY,
        help="Of the signal. A radio needs it; in a recording with a centre, rx tunes to it.",
    ),
    click.option(
        "--gain",
        "gain_db",
        type=common.DECIBELS,
        help="The radio's overall gain.  [default: the driver's]",
    ),
    click.option("--antenna", metavar="NAME", help="The radio's port."),
    click.option("--clock-source", metavar="NAME", help="Such as external or gpsdo."),
    click.option(
        "--lo-offset",
        "lo_offset_hz",
        type=common.RATE,
        help="Move the radio's LO, and its spike, this far.",
    ),
    click.option("--verbose", is_flag=True, help="Show what the radio's driver prints."),
)


def silence_drivers(*places: str) -> None:
    """Drivers print to standard output, which may carry the payload, until the process ends."""
    if any(map(is_radio, places)):
        sys.stdout = os.fdopen(os.dup(1), "w")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
