# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings and payloads, in files and pipes."""
