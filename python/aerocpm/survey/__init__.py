# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the signals in a band and names them, with no help from the user."""
