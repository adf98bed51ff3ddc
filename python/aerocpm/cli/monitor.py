# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's state as it runs: a line on a terminal, and JSON lines for a log."""

import json
import os
import shutil
import sys
import time
from contextlib import suppress
from typing import Any

from .._text import format_rate
from ..interferers import brief
from .common import RESULT_FORMAT
from .rx_counters import Counters
from .side_files import SideFile

_SHOW_EVERY_S = 0.5


def status_line(now: dict[str, Any]) -> str:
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


def _show(line: str) -> None:
    with suppress(OSError):  # a terminal that has hung up
        os.write(sys.stderr.fileno(), f"\r{line}\x1b[K".encode())


def _since(before: dict[str, Any], stats: dict[str, Any]) -> dict[str, Any]:
    """The totals, with the bit rate since the earlier ones, and the latest SNR and offset."""
    signal_s = stats["signal_s"] - before["signal_s"]
    latest = {key: stats["latest_" + key] for key in ("snr_db", "ebn0_db", "cfo_hz")}
    bit_rate = 8 * (stats["bytes"] - before["bytes"]) / signal_s if signal_s else 0
    return RESULT_FORMAT | stats | latest | {"bit_rate": bit_rate}


class Monitor:
    """Make it before the start. Call `update` now and then, and at the end with `last`."""

    def __init__(self, counters: Counters, log: SideFile | None) -> None:
        self._counters, self._log = counters, log
        self._shown = self._logged = counters.totals()
        self._cpu_s, self._shown_at = time.process_time(), time.monotonic() - _SHOW_EVERY_S
        self._margin = 0.0
        self._write_log()

    def _write_log(self, with_rest: bool = False) -> None:
        if not self._log:
            return
        for stats in self._counters.seconds(with_rest):
            lines = [RESULT_FORMAT | {"event": "gap"} | gap for gap in stats.pop("gaps")]
            lines.append(_since(self._logged, stats) | {"real_time_margin": self._margin})
            self._log.write("".join(json.dumps(line) + "\n" for line in lines).encode())
            self._logged = stats

    def update(self, last: bool = False) -> None:
        if last or time.monotonic() >= self._shown_at + _SHOW_EVERY_S:
            stats, cpu_s = self._counters.totals(), time.process_time()
            if signal_s := stats["signal_s"] - self._shown["signal_s"]:
                self._margin = signal_s / max(cpu_s - self._cpu_s, 1e-6)
            if sys.stderr.isatty():
                line = status_line(_since(self._shown, stats) | {"real_time_margin": self._margin})
                _show("" if last else line[: shutil.get_terminal_size().columns - 1])
            self._shown, self._cpu_s, self._shown_at = stats, cpu_s, time.monotonic()
        self._write_log(last)
