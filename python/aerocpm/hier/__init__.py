# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that are put together in Python."""

from .chapter10 import chapter10_sink, chapter10_source
from .conditioner import conditioner
from .radios import radio_sink, radio_source
from .rate_control import rate_control
from .receiver import receiver
from .transmitter import transmitter

__all__ = [
    "chapter10_sink",
    "chapter10_source",
    "conditioner",
    "radio_sink",
    "radio_source",
    "rate_control",
    "receiver",
    "transmitter",
]
