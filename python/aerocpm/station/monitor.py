# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers' state as they run: for a caller's display, a log of JSON lines, and the page."""

import json
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import TYPE_CHECKING, Any

from ..errors import warn_of_fault
from .bank import Bank, Branch, seconds_read
from .results import RESULT_FORMAT
from .side_files import SideFile

if TYPE_CHECKING:
    from .flight import Flight

_SHOW_EVERY_S = 0.5
_FIRST_LOOK_S, _LOOK_SHARE = 0.002, 0.025
"""A report's history looks again after this share of the run so far, since a run may be short."""
_PAUSE_OVER_LOOK = 4
"""A look at many links is slow, and the pause after it is at least this many times as long."""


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
        flight: "Flight | None" = None,
    ) -> None:
        self._bank, self._log, self._progress, self._flight = bank, log, progress, flight
        self._shown = {branch: branch.totals() for branch in bank.branches}
        self._logged = dict(self._shown)
        self._cpu_s, self._shown_at = time.process_time(), time.monotonic() - _SHOW_EVERY_S
        self._margin = 0.0
        self._lines: list[dict[str, Any]] = []
        self._lock = threading.Lock()
        """Guards the counters and the log's lines. Nothing that can block is done under it."""
        self._collect()

    def _lines_of(self, branch: Branch, seconds: list[dict[str, Any]]) -> list[dict[str, Any]]:
        lines = []
        for stats in map(dict, seconds):
            lines += [{"event": "gap"} | gap for gap in stats.pop("gaps")]
            lines.append(_since(self._logged[branch], stats) | {"real_time_margin": self._margin})
            self._logged[branch] = stats
        label = {"link": branch.link.name} if self._bank.is_station else {}
        return [RESULT_FORMAT | label | line for line in lines]

    def _collect(self, with_rest: bool = False, totals: Sequence[dict[str, Any]] = ()) -> None:
        """A receiver gives each second once, so the log and the page share them.

        An update gives its `totals`, and a quick look between two updates gives none.
        """
        branches, flight, is_update = self._bank.branches, self._flight, bool(totals)
        if not (self._log or flight):
            return
        with self._lock:
            if flight and not is_update:
                totals = [branch.totals() for branch in branches]
            seconds = [list(branch.counters.seconds(with_rest)) for branch in branches]
            for branch, own in zip(branches if self._log else (), seconds, strict=False):
                self._lines += self._lines_of(branch, own)
            try:
                if flight:
                    flight.note(seconds, totals, self._margin)
                if flight and is_update:
                    flight.take_pictures()
            except Exception as error:
                self._flight = None
                warn_of_fault(f"the page has stopped ({error}); the payload is not affected")

    def _look(self, ended: threading.Event) -> None:
        start, due_s, pause_s = time.monotonic(), 0.0, _FIRST_LOOK_S
        # `update` meets a receiver's error too, and raises it where the caller sees it.
        with suppress(ValueError, RuntimeError, MemoryError):
            while due_s < _SHOW_EVERY_S and not ended.wait(pause_s):
                cpu_s = time.thread_time()
                self._collect()
                due_s = _FIRST_LOOK_S + _LOOK_SHARE * (time.monotonic() - start)
                pause_s = max(due_s, _PAUSE_OVER_LOOK * (time.thread_time() - cpu_s))

    @contextmanager
    def looking_closely(self, is_wanted: bool) -> Iterator[None]:
        """Surrounds the run, to give its start a finer history than the updates would."""
        with ExitStack() as stack:
            if is_wanted:
                ended = threading.Event()
                thread = threading.Thread(target=self._look, args=[ended], daemon=True)
                thread.start()
                stack.callback(thread.join)
                stack.callback(ended.set)
            yield

    def update(self, last: bool = False) -> None:
        if last or time.monotonic() >= self._shown_at + _SHOW_EVERY_S:
            with self._lock:
                now = {branch: branch.totals() for branch in self._shown}
            cpu_s = time.process_time()
            read_s = max(
                seconds_read(now[b], b.link) - seconds_read(self._shown[b], b.link) for b in now
            )
            if read_s > 0:
                self._margin = read_s / max(cpu_s - self._cpu_s, 1e-6)
            if self._progress:
                stats = self._bank.joined([_since(self._shown[b], now[b]) for b in now])
                self._progress(RESULT_FORMAT | stats | {"real_time_margin": self._margin})
            self._shown, self._cpu_s, self._shown_at = now, cpu_s, time.monotonic()
            if self._flight:
                self._collect(last, list(now.values()))
        if not self._flight:
            self._collect(last)
        if self._log:
            with self._lock:
                lines, self._lines = self._lines, []
            self._log.write("".join(json.dumps(line) + "\n" for line in lines).encode())
