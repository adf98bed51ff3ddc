# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that are put together in Python."""

from .conditioner import conditioner
from .payloads import chapter10_sink, payload_sink, payload_source
from .radios import radio_sink, radio_source
from .rate_control import rate_control
from .receiver import receiver
from .transmitter import transmitter

__all__ = [
    "chapter10_sink",
    "conditioner",
    "payload_sink",
    "payload_source",
    "radio_sink",
    "radio_source",
    "rate_control",
    "receiver",
    "transmitter",
]
