# SPDX-License-Identifier: GPL-3.0-or-later
"""Displays for a flowgraph's window. Each imports Qt only when it is made."""

from .response import response_display
from .status import status_display

__all__ = ["response_display", "status_display"]
