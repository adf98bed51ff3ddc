# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's state as it runs: for a caller's display, and as JSON lines for a log."""

import json
import time
from collections.abc import Callable
from typing import Any

from .counters import Counters
from .results import RESULT_FORMAT
from .side_files import SideFile

_SHOW_EVERY_S = 0.5


def _since(before: dict[str, Any], stats: dict[str, Any]) -> dict[str, Any]:
    """The totals, with the bit rate since the earlier ones, and the latest SNR and offset."""
    signal_s = stats["signal_s"] - before["signal_s"]
    latest = {key: stats["latest_" + key] for key in ("snr_db", "ebn0_db", "cfo_hz")}
    bit_rate = 8 * (stats["bytes"] - before["bytes"]) / signal_s if signal_s else 0
    return RESULT_FORMAT | stats | latest | {"bit_rate": bit_rate}


class Monitor:
    """Make it before the start. Call `update` now and then, and at the end with `last`."""

    def __init__(
        self,
        counters: Counters,
        log: SideFile | None,
        progress: Callable[[dict[str, Any]], None] | None,
    ) -> None:
        self._counters, self._log, self._progress = counters, log, progress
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
            if self._progress:
                self._progress(_since(self._shown, stats) | {"real_time_margin": self._margin})
            self._shown, self._cpu_s, self._shown_at = stats, cpu_s, time.monotonic()
        self._write_log(last)
