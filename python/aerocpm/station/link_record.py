# SPDX-License-Identifier: GPL-3.0-or-later
"""What the page shows of one link: its condition, its figures and its history."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from ..interferers import describe
from ..profiles.thresholds import needed_ebn0_db
from ..web.tables import Column, Gaps, Timeline, decibels, listed
from .bank import Branch, seconds_read

Stats = dict[str, Any]

_ALL_HISTORY_ROWS, _MOST_HISTORY_ROWS, _ALL_GAP_ROWS = 16_384, 2048, 60_000
"""The links share these rows, which bounds the report's size."""
_MOST_POINTS, _MOST_RESPONSE_BINS = 400, 128
_WEAK_MARGIN_DB = 2
_LOSS_SHOWN_S = 5
"""A loss marks its link for this much signal time, so that an operator who glances sees it."""
_RATE_SPAN_S = 1
_FRAMES_LATE_S, _FRAMES_LATE = 1, 4
"""PCM frames have stopped if none has come for this time and this many frames' lengths."""
_OUTPUT_LOSS_KEYS = (
    "frames_lost",
    "frames_damaged",
    "packets_lost",
    "datagrams_unsent",
    "pattern_bit_errors",
)
_GONE_S = 1
"""A link counts as gone if it has not been heard for this long."""
_MOST_WEAK_S, _MOST_WEAK_SHARE = 1, 0.05
"""Without a code, more time than either under the threshold has probably left bit errors."""

_HISTORY = (
    Column("least_ebn0_db", np.fmin, 2),
    Column("most_ebn0_db", np.fmax, 2),
    Column("needed_db", np.fmax, 1),
    Column("least_cfo_hz", np.fmin, 0),
    Column("most_cfo_hz", np.fmax, 0),
    Column("bytes", np.add, 0),
    Column("unlocked_s", np.add, 6),
)


class LinkRecord:
    """One link's part of the flight. It shares the rows with `links` links in all."""

    def __init__(self, branch: Branch, links: int) -> None:
        self._branch, self.stats = branch, branch.totals()
        self._history = Timeline(_HISTORY, min(_ALL_HISTORY_ROWS // links, _MOST_HISTORY_ROWS))
        self._gaps = Gaps(_ALL_GAP_ROWS // links)
        self._needed_db = cache(partial(needed_ebn0_db, branch.link.profile))
        self._loss_keys = *branch.link.profile.family.loss_keys, *_OUTPUT_LOSS_KEYS
        self._counted = dict.fromkeys(("decoded_s", "bytes", "frames_ok", *self._loss_keys), 0)
        self._recent: deque[tuple[float, int]] = deque([(0, 0)])
        self._heard_s: float | None = None
        self._loss_s = self._framed_s = -math.inf
        self._under_threshold_s = 0.0
        self._displays: dict[str, Any] = {}
        self._displays_revision, self._displayed_s = 0, -math.inf
        self.has_lost: bool | None = None
        """The verdict on the whole run, once that has ended."""

    def note(self, seconds: Sequence[Stats], totals: Stats, revision: int) -> None:
        """Takes the seconds since the last call, and the `totals` from just before those."""
        for gap in (gap for each in seconds for gap in each["gaps"]):
            self._gaps.note(gap, revision)
        for stats in sorted([*seconds, totals], key=lambda each: each["signal_s"]):
            self._add_rows(stats, revision)
        self.stats = totals

    def _good_bytes(self, stats: Stats) -> int:
        """A block that did not decode is written as the best guess, but is no data."""
        block_bits = self._branch.link.profile.block_bits
        return int(stats["blocks_ok"] * block_bits // 8 if block_bits else stats["bytes"])

    def _add_rows(self, stats: Stats, revision: int) -> None:
        """The rows go by the decoder's position, which can be seconds behind a file's."""
        # A writer's counters lag behind the receiver's, so an entry can seem to count backwards.
        before, given = self._counted, stats | {"bytes": self._good_bytes(stats)}
        now = {key: max(given.get(key, 0), before[key]) for key in before}
        if now == before:
            return
        self._counted, start_s, end_s = now, before["decoded_s"], now["decoded_s"]
        if any(now[key] > before[key] for key in self._loss_keys):
            self._loss_s = end_s
        if now["frames_ok"] > before["frames_ok"]:
            self._framed_s = end_s
        delivered = now["bytes"] - before["bytes"]
        if stats["locked"] or delivered:
            heard_s = end_s if stats["locked"] else min(max(stats["delivered_s"], start_s), end_s)
            self._add_heard_row(start_s, heard_s, delivered, stats, revision)
            start_s = heard_s
        if end_s > start_s:
            self._history.add((start_s, end_s, *[math.nan] * 5, 0, end_s - start_s), revision)
        self._recent.append((end_s, now["bytes"]))
        while self._recent[1][0] <= end_s - _RATE_SPAN_S:
            self._recent.popleft()

    def _add_heard_row(
        self, start_s: float, end_s: float, delivered: int, stats: Stats, revision: int
    ) -> None:
        ebn0_db = cfo_hz = needed_db = math.nan
        # A receiver has no measurements until just after its first lock.
        if stats["latest_snr_db"] != 0:
            ebn0_db, cfo_hz, self._heard_s = stats["latest_ebn0_db"], stats["latest_cfo_hz"], end_s
            needed_db = self._needed_db(stats["profile"]) or math.nan
            self._under_threshold_s += (end_s - start_s) * (ebn0_db < needed_db)
        measures = ebn0_db, ebn0_db, needed_db, cfo_hz, cfo_hz
        self._history.add((start_s, end_s, *measures, delivered, 0), revision)

    def take_displays(self, revision: int) -> None:
        """Keeps the latest constellation and response, if the link has been heard since."""
        if self._heard_s is None or self._heard_s <= self._displayed_s or self._branch.failure:
            return
        listener, self._displayed_s = self._branch.listener, self._heard_s
        symbols, response = listener.equalized_symbols(), listener.channel_response()
        if len(symbols := symbols[-_MOST_POINTS:]):
            symbols = symbols / max(np.sqrt(np.mean(np.abs(symbols) ** 2)), 1e-30)
            self._displays |= {"i": listed(symbols.real, 2), "q": listed(symbols.imag, 2)}
        if len(power := np.abs(response).astype(float) ** 2):
            picks = np.arange(0, len(power), math.ceil(len(power) / _MOST_RESPONSE_BINS))
            frequencies_hz = (picks / len(power) - 0.5) * listener.channel_span_hz()
            gains_db = decibels(power[picks] / max(power.mean(), 1e-300))
            self._displays |= {"hz": listed(frequencies_hz, 0), "gain_db": listed(gains_db, 1)}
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

    def _is_gone(self) -> bool:
        return self._heard_s is not None and self._heard_s < self._counted["decoded_s"] - _GONE_S

    def _verdict(self) -> str:
        """Of the whole run. Bare bits can be wrong or absent without any loss being counted."""
        profile = self._branch.link.profile
        if not self._branch.has_delivered(self.stats):
            return "nothing"
        if self.has_lost:
            return "damaged"
        if not profile.offers.bit_stream:
            return "complete"
        most_weak_s = min(_MOST_WEAK_S, _MOST_WEAK_SHARE * (self._heard_s or 0))
        if not profile.block_bits and self._under_threshold_s > most_weak_s:
            return "doubtful"
        return "ended" if profile.spec.continuous and self._is_gone() else "complete"

    def _condition(self, margin_db: float | None) -> str:
        stats, link = self.stats, self._branch.link
        if self._branch.failure:
            return "failed"
        if stats.get("output_error"):
            return "unwritten"
        if link.may_be_silent and not stats["acquisitions"]:
            return "silent"
        if self.has_lost is not None:
            return self._verdict()
        if not stats["locked"]:
            return "searching" if self._heard_s is None else "lost"
        if stats["decoded_s"] < self._loss_s + _LOSS_SHOWN_S:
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
        mean_rate = 8 * self._good_bytes(stats) / (stats["signal_s"] or 1)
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
            "is_gone": self._is_gone(),
            "under_threshold_s": self._under_threshold_s,
            "error": self._branch.failure or stats.get("output_error"),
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
