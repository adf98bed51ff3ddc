# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers' state as they run: for a caller's display, and as JSON lines for a log."""

import json
import time
from collections.abc import Callable
from typing import Any

from .bank import Bank, Branch
from .results import RESULT_FORMAT
from .side_files import SideFile

_SHOW_EVERY_S = 0.5


def _since(before: dict[str, Any], stats: dict[str, Any]) -> dict[str, Any]:
    """The totals, with the bit rate since the earlier ones, and the latest SNR and offset."""
    signal_s = stats["signal_s"] - before["signal_s"]
    latest = {key: stats["latest_" + key] for key in ("snr_db", "ebn0_db", "cfo_hz")}
    bit_rate = 8 * (stats["bytes"] - before["bytes"]) / signal_s if signal_s else 0
    return stats | latest | {"bit_rate": bit_rate}


class Monitor:
    """Make it before the start. Call `update` now and then, and at the end with `last`."""

    def __init__(
        self,
        bank: Bank,
        log: SideFile | None,
        progress: Callable[[dict[str, Any]], None] | None,
    ) -> None:
        self._bank, self._log, self._progress = bank, log, progress
        self._shown = {branch: branch.totals() for branch in bank.branches}
        self._logged = dict(self._shown)
        self._cpu_s, self._shown_at = time.process_time(), time.monotonic() - _SHOW_EVERY_S
        self._margin = 0.0
        self._write_log()

    def _lines_of(self, branch: Branch, with_rest: bool) -> list[dict[str, Any]]:
        lines = []
        for stats in branch.counters.seconds(with_rest):
            lines += [{"event": "gap"} | gap for gap in stats.pop("gaps")]
            lines.append(_since(self._logged[branch], stats) | {"real_time_margin": self._margin})
            self._logged[branch] = stats
        label = {"link": branch.link.name} if self._bank.is_station else {}
        return [RESULT_FORMAT | label | line for line in lines]

    def _write_log(self, with_rest: bool = False) -> None:
        if self._log:
            lines = [line for each in self._logged for line in self._lines_of(each, with_rest)]
            self._log.write("".join(json.dumps(line) + "\n" for line in lines).encode())

    def update(self, last: bool = False) -> None:
        if last or time.monotonic() >= self._shown_at + _SHOW_EVERY_S:
            now, cpu_s = {branch: branch.totals() for branch in self._shown}, time.process_time()
            if signal_s := max(now[b]["signal_s"] - self._shown[b]["signal_s"] for b in now):
                self._margin = signal_s / max(cpu_s - self._cpu_s, 1e-6)
            if self._progress:
                stats = self._bank.joined([_since(self._shown[b], now[b]) for b in now])
                self._progress(RESULT_FORMAT | stats | {"real_time_margin": self._margin})
            self._shown, self._cpu_s, self._shown_at = now, cpu_s, time.monotonic()
        self._write_log(last)
