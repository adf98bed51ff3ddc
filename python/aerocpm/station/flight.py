# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page shows: the band and its links, in bounded memory."""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ..io.captures import Capture
from ..web.tables import Waterfall, decibels, listed
from .bank import Bank
from .link_record import LinkRecord, Stats
from .results import RESULT_FORMAT
from .snapshots import BINS, Snapshots

_WATERFALL_ROWS = 1024
_DISPLAYS_EVERY_S = 0.9
_LEAST_BREAK_S = 1e-3


def _breaks_between(captures: Sequence[Capture], rate: float) -> Iterator[tuple[float, float]]:
    """Each later capture's position in seconds of samples, and the time lost up to it."""
    lost_s = 0.0
    for earlier, later in pairwise(captures):
        lost_s += max(
            (later.seconds_after(earlier) or 0) - (later.sample - earlier.sample) / rate, 0
        )
        yield later.sample / rate, lost_s


class Flight:
    """Any thread may call its methods."""

    def __init__(
        self,
        bank: Bank,
        snapshots: Snapshots,
        band: dict[str, Any],
        captures: Sequence[Capture] = (),
    ) -> None:
        """`band` has the source's `name`, `sample_rate` and `centre_hz`."""
        self._breaks = deque(_breaks_between(captures, band["sample_rate"]))
        self._bank, self._snapshots, self._band = bank, snapshots, band
        self._links = [LinkRecord(branch, len(bank.branches)) for branch in bank.branches]
        self._waterfall = Waterfall(BINS, _WATERFALL_ROWS)
        self._latest_power, self._energy = np.zeros(BINS), np.zeros(BINS)
        self._signal_s = self._position_s = self._sampled_s = self._lost_s = self._margin = 0.0
        self._run, self._revision, self._lock = secrets.token_hex(8), 0, threading.Lock()
        self._advanced_at, self._displayed_at = time.monotonic(), -math.inf
        self._summary: list[str] | None = None

    def note(
        self, seconds: Sequence[Sequence[Stats]], totals: Sequence[Stats], margin: float
    ) -> None:
        """Takes each link's new seconds and its totals, and the real-time margin."""
        with self._lock:
            self._revision, self._margin, now = self._revision + 1, margin, time.monotonic()
            for link, own_seconds, own_totals in zip(self._links, seconds, totals, strict=True):
                link.note(own_seconds, own_totals, self._revision)
            leader = max(self._links, key=lambda link: link.stats["signal_s"])
            if leader.stats["signal_s"] > self._signal_s:
                self._signal_s, self._advanced_at = leader.stats["signal_s"], now
            # Samples that the source lost take signal time, and leave a blank in the waterfall.
            # A recording says where, and a radio's are put at the previous call.
            while self._breaks and self._breaks[0][0] <= leader.position_s:
                self._leave_blank(*self._breaks.popleft())
            self._leave_blank(self._position_s, self._signal_s - leader.position_s)
            self._position_s = leader.position_s

    def _leave_blank(self, position_s: float, lost_s: float) -> None:
        """`lost_s` is all that the source had lost once it went on from that position."""
        if lost_s > self._lost_s + _LEAST_BREAK_S:
            self._position_s = position_s
            self._take_spectra()
            self._lost_s = lost_s

    def take_pictures(self) -> None:
        """Brings the spectra and the displays up to the latest `note`, which is much quicker."""
        with self._lock:
            self._revision += 1
            self._take_spectra()
            if time.monotonic() >= self._displayed_at + _DISPLAYS_EVERY_S:
                self._take_displays()

    def _take_displays(self) -> None:
        self._displayed_at = time.monotonic()
        for link in self._links:
            link.take_displays(self._revision)

    def _take_spectra(self) -> None:
        for end_s, power in self._snapshots.until(self._position_s):
            start_s, self._sampled_s = self._sampled_s, end_s
            span_s = start_s + self._lost_s, end_s + self._lost_s
            self._waterfall.add(np.concatenate([span_s, decibels(power)]), self._revision)
            self._latest_power = power
            self._energy += power * (end_s - start_s)

    def end(self, have_lost: Sequence[bool], summary: Sequence[str], cpu_s: float) -> None:
        """Takes the verdict on each link, the command's last lines, and the run's CPU time."""
        with self._lock:
            margin = self._position_s / max(cpu_s, 1e-6)
            self._revision, self._summary, self._margin = self._revision + 1, list(summary), margin
            self._take_displays()
            for link, has_lost in zip(self._links, have_lost, strict=True):
                link.has_lost = has_lost

    def stats(self) -> Stats:
        with self._lock:
            links = [link.stats | {"bit_rate": link.bit_rate} for link in self._links]
            return RESULT_FORMAT | self._bank.joined(links) | {"real_time_margin": self._margin}

    def state(self, run: str = "", since: int = -1) -> dict[str, Any]:
        """All that has changed since that revision of that `run`. Any other run gets it whole."""
        with self._lock:
            since, has_ended = since if run == self._run else -1, self._summary is not None
            leader = max((link.stats for link in self._links), key=lambda each: each["signal_s"])
            mean_power = self._energy / (self._sampled_s or 1)
            spectrum_db = decibels(mean_power if has_ended else self._latest_power)
            return self._band | {
                "run": self._run,
                "revision": self._revision,
                "summary": self._summary,
                "signal_s": leader["signal_s"],
                "time": leader["time"],
                "waiting_s": time.monotonic() - self._advanced_at,
                "real_time_margin": self._margin,
                "overflows": max(link.stats["overflows"] for link in self._links),
                "spectrum_db": listed(spectrum_db, 1) if self._sampled_s else [],
                "waterfall": self._waterfall.since(since) | {"floor_db": Waterfall.FLOOR_DB},
                "links": [link.state(since) for link in self._links],
            }
