# SPDX-License-Identifier: GPL-3.0-or-later
"""Slow, obvious versions of the kernels, written from the paper and the docs."""
