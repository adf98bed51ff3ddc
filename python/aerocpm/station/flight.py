# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page shows: the band, and each link's state and history, in bounded memory."""

import math
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..interferers import describe
from ..io.captures import Capture
from ..profiles.thresholds import needed_ebn0_db
from ..web.tables import Column, Gaps, Timeline, Waterfall
from .bank import Bank, Branch, seconds_read
from .results import RESULT_FORMAT
from .snapshots import BINS, Snapshots

Stats = dict[str, Any]

_ALL_HISTORY_ROWS, _MOST_HISTORY_ROWS, _ALL_GAP_ROWS = 16_384, 2048, 60_000
"""The links share these rows, which bounds the report's size."""
_WATERFALL_ROWS = 1024
_MOST_POINTS, _MOST_RESPONSE_BINS = 400, 128
_DISPLAYS_EVERY_S = 0.9
_LEAST_BREAK_S = 1e-3
_WEAK_MARGIN_DB = 2
_LOSS_SHOWN_S = 5
"""A loss marks its link for this much signal time, so that an operator who glances sees it."""
_RATE_SPAN_S = 1
_FRAMES_LATE_S, _FRAMES_LATE = 1, 4
"""PCM frames have stopped if none has come for this time and this many frames' lengths."""
_OUTPUT_LOSS_KEYS = "frames_lost", "packets_lost", "datagrams_unsent", "pattern_bit_errors"

_HISTORY = (
    Column("least_ebn0_db", np.fmin, 2),
    Column("most_ebn0_db", np.fmax, 2),
    Column("needed_db", np.fmax, 1),
    Column("least_cfo_hz", np.fmin, 0),
    Column("most_cfo_hz", np.fmax, 0),
    Column("bytes", np.add, 0),
    Column("frames_lost", np.add, 0),
    Column("unlocked_s", np.add, 6),
)


def _decibels(power: np.ndarray) -> np.ndarray:
    return np.asarray(10 * np.log10(np.maximum(power, 10.0 ** (Waterfall.FLOOR_DB / 10))))


def _listed(values: np.ndarray, decimals: int) -> list[float]:
    """JSON has no NaN and no infinity."""
    return list(np.nan_to_num(values.astype(float), posinf=0, neginf=0).round(decimals).tolist())


def _breaks_between(captures: Sequence[Capture], rate: float) -> Iterator[tuple[float, float]]:
    """Each later capture's position in seconds of samples, and the time lost up to it."""
    lost_s = 0.0
    for earlier, later in pairwise(captures):
        lost_s += max(
            (later.seconds_after(earlier) or 0) - (later.sample - earlier.sample) / rate, 0
        )
        yield later.sample / rate, lost_s


class LinkRecord:
    """One link's part of the flight. It shares the rows with `links` links in all."""

    def __init__(self, branch: Branch, links: int) -> None:
        self._branch, self.stats = branch, branch.totals()
        self._history = Timeline(_HISTORY, min(_ALL_HISTORY_ROWS // links, _MOST_HISTORY_ROWS))
        self._gaps = Gaps(_ALL_GAP_ROWS // links)
        self._needed_db = cache(partial(needed_ebn0_db, branch.link.profile))
        self._loss_keys = *branch.link.profile.family.loss_keys, *_OUTPUT_LOSS_KEYS
        self._counted = dict.fromkeys(("signal_s", "bytes", "frames_ok", *self._loss_keys), 0)
        self._recent: deque[tuple[float, int]] = deque([(0, 0)])
        self._heard_s: float | None = None
        self._loss_s = self._framed_s = -math.inf
        self._displays: dict[str, Any] = {}
        self._displays_revision, self._displayed_s = 0, -math.inf
        self.has_lost: bool | None = None
        """The verdict on the whole run, once that has ended."""

    def note(self, seconds: Sequence[Stats], totals: Stats, revision: int) -> None:
        """Takes the seconds since the last call, and the `totals` from just before those."""
        for gap in (gap for each in seconds for gap in each["gaps"]):
            self._gaps.note(gap, revision)
        for stats in sorted([*seconds, totals], key=lambda each: each["signal_s"]):
            self._add_row(stats, revision)
        self.stats = totals

    def _add_row(self, stats: Stats, revision: int) -> None:
        # A writer's counters lag behind the receiver's, so an entry can seem to count backwards.
        before = self._counted
        now = {key: max(stats.get(key, 0), before[key]) for key in before}
        if now == before:
            return
        self._counted, start_s, end_s = now, before["signal_s"], now["signal_s"]
        delivered = now["bytes"] - before["bytes"]
        # A receiver has no measurements until just after its first lock.
        is_heard = (stats["locked"] or delivered > 0) and stats["latest_snr_db"] != 0
        ebn0_db = cfo_hz = needed_db = math.nan
        if is_heard:
            ebn0_db, cfo_hz, self._heard_s = stats["latest_ebn0_db"], stats["latest_cfo_hz"], end_s
            needed_db = self._needed_db(stats["profile"]) or math.nan
        if any(now[key] > before[key] for key in self._loss_keys):
            self._loss_s = end_s
        if now["frames_ok"] > before["frames_ok"]:
            self._framed_s = end_s
        lost = now["frames_lost"] - before["frames_lost"]
        unlocked_s = 0 if is_heard or stats["locked"] else end_s - start_s
        measures = ebn0_db, ebn0_db, needed_db, cfo_hz, cfo_hz
        self._history.add((start_s, end_s, *measures, delivered, lost, unlocked_s), revision)
        self._recent.append((end_s, now["bytes"]))
        while self._recent[1][0] <= end_s - _RATE_SPAN_S:
            self._recent.popleft()

    def take_displays(self, revision: int) -> None:
        """Keeps the latest constellation and response, if the link has been heard since."""
        if self._heard_s is None or self._heard_s <= self._displayed_s or self._branch.failure:
            return
        listener, self._displayed_s = self._branch.listener, self._heard_s
        symbols, response = listener.equalized_symbols(), listener.channel_response()
        if len(symbols := symbols[-_MOST_POINTS:]):
            symbols = symbols / max(np.sqrt(np.mean(np.abs(symbols) ** 2)), 1e-30)
            self._displays |= {"i": _listed(symbols.real, 2), "q": _listed(symbols.imag, 2)}
        if len(power := np.abs(response).astype(float) ** 2):
            picks = np.arange(0, len(power), math.ceil(len(power) / _MOST_RESPONSE_BINS))
            frequencies_hz = (picks / len(power) - 0.5) * listener.channel_span_hz()
            gains_db = _decibels(power[picks] / max(power.mean(), 1e-300))
            self._displays |= {"hz": _listed(frequencies_hz, 0), "gain_db": _listed(gains_db, 1)}
        self._displays_revision = revision

    @property
    def bit_rate(self) -> float:
        """Over the latest second of signal."""
        (first_s, first_bytes), (last_s, last_bytes) = self._recent[0], self._recent[-1]
        return 8 * (last_bytes - first_bytes) / (last_s - first_s) if last_s > first_s else 0

    @property
    def position_s(self) -> float:
        return seconds_read(self.stats, self._branch.link)

    def _lacks_frames(self) -> bool:
        """Whether the bits go on, and the PCM frames that they used to hold have stopped."""
        link = self._branch.link
        if not (link.frames and self.stats["frames_ok"]):
            return False
        patience_s = _FRAMES_LATE_S + _FRAMES_LATE * link.frames.frame_bits / link.profile.bit_rate
        return bool(self.stats["signal_s"] > self._framed_s + patience_s)

    def _condition(self, margin_db: float | None) -> str:
        stats, link = self.stats, self._branch.link
        if self._branch.failure:
            return "failed"
        if link.may_be_silent and not stats["acquisitions"]:
            return "silent"
        if self.has_lost is not None:
            has_delivered = self._branch.has_delivered(stats)
            return "nothing" if not has_delivered else "damaged" if self.has_lost else "complete"
        if not stats["locked"]:
            return "searching" if self._heard_s is None else "lost"
        if stats["signal_s"] < self._loss_s + _LOSS_SHOWN_S:
            return "losing"
        if not self._branch.has_delivered(stats) or self._lacks_frames():
            return "empty"
        return "weak" if margin_db is not None and margin_db < _WEAK_MARGIN_DB else "good"

    def state(self, since: int) -> dict[str, Any]:
        """While it runs the measures are the latest, and afterwards the means."""
        stats, link, has_ended = self.stats, self._branch.link, self.has_lost is not None
        kind = "" if has_ended else "latest_"
        is_measured = self._heard_s is not None and (has_ended or stats["locked"])
        ebn0_db = stats[kind + "ebn0_db"] if is_measured else None
        needed_db = self._needed_db(stats["profile"])
        margin_db = None if ebn0_db is None or needed_db is None else ebn0_db - needed_db
        mean_rate = 8 * stats["bytes"] / (stats["signal_s"] or 1)
        is_audio = link.profile.offers.bit_stream and link.profile.spec.fm_audio
        state = {key: stats[key] for key in ("frames_ok", "frames_lost", "gap_count", "gap_s")}
        return state | {
            "name": link.name,
            "profile": stats["profile"] or link.profile.name,
            "offset_hz": self._branch.subband.offset_hz,
            "width_hz": None if is_audio else link.profile.bandwidth_hz,
            "condition": self._condition(margin_db),
            "frames_damaged": stats.get("frames_damaged", 0),
            "heard_s": self._heard_s,
            "ebn0_db": ebn0_db,
            "needed_db": needed_db,
            "margin_db": margin_db,
            "cfo_hz": stats[kind + "cfo_hz"] if is_measured else None,
            "bit_rate": mean_rate if has_ended else self.bit_rate,
            "interferers": [
                {"text": describe(each), "active": each["active"], "antenna": each["antenna"]}
                for each in stats["interferers"]
            ],
            "displays": dict(self._displays) if self._displays_revision > since else None,
            "history": self._history.since(since),
            "gaps": self._gaps.since(since),
        }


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
            self._waterfall.add(np.concatenate([span_s, _decibels(power)]), self._revision)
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
            spectrum_db = _decibels(mean_power if has_ended else self._latest_power)
            return self._band | {
                "run": self._run,
                "revision": self._revision,
                "summary": self._summary,
                "signal_s": leader["signal_s"],
                "time": leader["time"],
                "waiting_s": time.monotonic() - self._advanced_at,
                "real_time_margin": self._margin,
                "overflows": max(link.stats["overflows"] for link in self._links),
                "spectrum_db": _listed(spectrum_db, 1) if self._sampled_s else [],
                "waterfall": self._waterfall.since(since) | {"floor_db": Waterfall.FLOOR_DB},
                "links": [link.state(since) for link in self._links],
            }
