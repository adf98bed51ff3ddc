# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's state as it runs: a line on a terminal, and JSON lines for a log."""

import json
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timezone
from typing import Any

from .._text import format_rate
from ..interferers import brief
from .common import RESULT_FORMAT
from .side_files import SideFile

_LOG_EVERY_S = 1


def status_line(now: dict[str, Any]) -> str:
    parts = [
        "LOCK" if now["locked"] else "searching",
        f"SNR {now['snr_db']:.1f} dB",
        format_rate(now["cfo_hz"], "Hz"),
        format_rate(now["bit_rate"], "bit/s"),
        f"lost {now['frames_lost']:,}/{now['frames_ok'] + now['frames_lost']:,}",
    ]
    if now["pattern_bits"]:
        parts.append(f"BER {now['pattern_bit_errors'] / now['pattern_bits']:.1e}")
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


class Monitor:
    """Call `update` now and then, and `close` at the end."""

    def __init__(
        self, stats: Callable[[], dict[str, Any]], sample_rate: float, log: SideFile | None
    ) -> None:
        self._stats, self._sample_rate, self._log = stats, sample_rate, log
        self._before = {"samples": 0, "bytes": 0}
        self._cpu_s = time.process_time()
        self._logged = time.monotonic()
        self._shown = False

    def _since_last(self) -> dict[str, Any]:
        """The totals, with the rates since the previous call and the latest SNR and offset."""
        stats, cpu_s = self._stats(), time.process_time()
        signal_s = (stats["samples"] - self._before["samples"]) / self._sample_rate
        recent = {
            "time": datetime.now(timezone.utc).isoformat(timespec="milliseconds"),
            "snr_db": stats["latest_snr_db"],
            "cfo_hz": stats["latest_cfo_hz"],
            "bit_rate": 8 * (stats["bytes"] - self._before["bytes"]) / signal_s if signal_s else 0,
            "real_time_margin": signal_s / max(cpu_s - self._cpu_s, 1e-6),
        }
        self._before, self._cpu_s = stats, cpu_s
        return RESULT_FORMAT | stats | recent

    def update(self, last: bool = False) -> None:
        due = last or time.monotonic() >= self._logged + _LOG_EVERY_S
        if not due and (self._shown or not sys.stderr.isatty()):
            return
        now, self._logged = self._since_last(), time.monotonic()
        if self._log:
            self._log.write((json.dumps(now) + "\n").encode())
        if sys.stderr.isatty() and not last:
            line = status_line(now)[: shutil.get_terminal_size().columns - 1]
            _show(line)
            self._shown = True

    def close(self) -> None:
        if self._shown:
            _show("")
        self.update(last=True)
