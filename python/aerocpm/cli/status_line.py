# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's state in one line of a terminal."""

import os
import shutil
import sys
from contextlib import suppress
from typing import Any

from .._text import format_rate
from ..interferers import brief


def _brief(name: str, now: dict[str, Any]) -> str:
    state = f"{now['latest_ebn0_db']:.1f} dB" if now["locked"] else "searching"
    return f"{name} {state}" + (f", {now['gap_count']:,} gaps" if now["gap_count"] else "")


def _station_line(now: dict[str, Any]) -> str:
    """The links in trouble come first, because the terminal may cut the line."""
    links = sorted(now["links"].items(), key=lambda e: (e[1]["locked"], -e[1]["gap_count"]))
    lock = f"LOCK {sum(each['locked'] for _, each in links)}/{len(links)}"
    pace = f"{now['real_time_margin']:.1f}x real time"
    return "  ".join([lock, pace, *(_brief(*link) for link in links)])


def status_line(now: dict[str, Any]) -> str:
    if "links" in now:
        return _station_line(now)
    lock = [
        f"LOCK  Eb/N0 {now['latest_ebn0_db']:.1f} dB",
        format_rate(round(now["cfo_hz"]), "Hz"),
    ]
    parts = [
        *(lock if now["locked"] else ["searching"]),
        format_rate(now["bit_rate"], "bit/s"),
        f"lost {now['frames_lost']:,}/{now['frames_ok'] + now['frames_lost']:,}",
    ]
    if now["pattern_bits"]:
        parts.append(f"BER {now['pattern_bit_errors'] / now['pattern_bits']:.1e}")
    if now["gap_count"]:
        parts.append(f"gaps {now['gap_count']:,}")
    if now["overflows"]:
        parts.append(f"{now['overflows']:,} overflows")
    if now.get("datagrams_unsent"):
        parts.append(f"{now['datagrams_unsent']:,} unsent")
    if active := [each for each in now["interferers"] if each["active"]]:
        parts.append(brief(active[0]) + (f" and {len(active) - 1} more" if active[1:] else ""))
    if any(each["kind"] == "pulses" for each in active):
        parts.append(f"{now['blanked_share']:.1%} blanked")
    return "  ".join([*parts, f"{now['real_time_margin']:.1f}x real time"])


def show(now: dict[str, Any] | None) -> None:
    """None clears the line."""
    if sys.stderr.isatty():
        line = status_line(now)[: shutil.get_terminal_size().columns - 1] if now else ""
        with suppress(OSError):  # The terminal has hung up.
            os.write(sys.stderr.fileno(), f"\r{line}\x1b[K".encode())
