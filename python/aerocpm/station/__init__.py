# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole runs of a transmitter, a channel or a receiver: what the commands do, as functions."""

from .arrays import demodulate, impair, modulate
from .block import station_sink
from .emulation import emulate
from .reception import receive
from .results import Demodulation, Result
from .selection import select
from .transmission import transmit

__all__ = [
    "Demodulation",
    "Result",
    "demodulate",
    "emulate",
    "impair",
    "modulate",
    "receive",
    "select",
    "station_sink",
    "transmit",
]
