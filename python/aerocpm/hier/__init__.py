# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, receiver, conditioner and radios as hier-blocks that take a profile."""

from .conditioner import conditioner
from .radios import radio_sink, radio_source
from .receiver import receiver
from .transmitter import transmitter

__all__ = ["conditioner", "radio_sink", "radio_source", "receiver", "transmitter"]
