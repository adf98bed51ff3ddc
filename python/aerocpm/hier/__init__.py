# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter, the receiver and the radios as hier-blocks that take a profile."""

from .radios import radio_sink, radio_source
from .receiver import receiver
from .transmitter import transmitter

__all__ = ["radio_sink", "radio_source", "receiver", "transmitter"]
