# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole runs of a transmitter, a channel or a receiver: what the commands do, as functions."""

from ..survey.signals import Signal
from .arrays import demodulate, impair, modulate
from .block import station_sink
from .emulation import emulate
from .reception import receive
from .results import Demodulation, Result
from .scanning import Scan, scan
from .selection import select
from .transmission import transmit

__all__ = [
    "Demodulation",
    "Result",
    "Scan",
    "Signal",
    "demodulate",
    "emulate",
    "impair",
    "modulate",
    "receive",
    "scan",
    "select",
    "station_sink",
    "transmit",
]
