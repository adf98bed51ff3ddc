# SPDX-License-Identifier: GPL-3.0-or-later
"""Links: profiles at their frequencies, as a station file lists them and a band holds them."""
