# SPDX-License-Identifier: GPL-3.0-or-later
"""The page that shows a reception: its tables, its HTML and its server."""
