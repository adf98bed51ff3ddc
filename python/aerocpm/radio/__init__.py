# SPDX-License-Identifier: GPL-3.0-or-later
"""Radios, through the stock gr-uhd and gr-soapy blocks. docs/radios.md gives the reasons."""

from .tuning import Band, Radio, RadioSettings, is_radio, open_radio

__all__ = ["Band", "Radio", "RadioSettings", "is_radio", "open_radio"]
