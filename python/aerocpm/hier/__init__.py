# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that take profiles: transmitter, receiver, conditioner, radios and rate control."""

from .conditioner import conditioner
from .radios import radio_sink, radio_source
from .rate_control import rate_control
from .receiver import receiver
from .transmitter import transmitter

__all__ = ["conditioner", "radio_sink", "radio_source", "rate_control", "receiver", "transmitter"]
