# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and receiver as hier-blocks that take a profile."""

from .receiver import receiver
from .transmitter import transmitter

__all__ = ["receiver", "transmitter"]
