# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, delay and memory, measured beside GNU Radio's own blocks in the same run."""
