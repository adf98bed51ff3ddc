# SPDX-License-Identifier: GPL-3.0-or-later
"""A link's counters over time, as the state and the figures that an operator reads."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any

from .._text import format_rate

HOLD_S = 2.0
"""How long a loss stays in view, over which the rate is averaged, and after which input is late."""
_LOSS_KEYS = (
    "frames_lost",
    "frames_damaged",
    "blocks_lost",
    "gap_count",
    "overflows",
    "samples_shed",
)
_UNKNOWN = "\N{EN DASH}"

HEADINGS = "Profile", "Eb/N0", "Offset", "Rate", "Frames lost", "Gaps"


class State(Enum):
    """Each has its own sign and word, so it does not depend on its colour."""

    LOCKED = "\N{HEAVY CHECK MARK} LOCKED"
    LOSING = "\N{BLACK UP-POINTING TRIANGLE} LOSING DATA"
    EMPTY = "\N{BLACK UP-POINTING TRIANGLE} NO DATA"
    SEARCHING = "\N{HEAVY MULTIPLICATION X} NO LOCK"
    STOPPED = "\N{BLACK SQUARE} NO SAMPLES"
    FAILED = "! FAILED"
    UNWRITTEN = "! NOT WRITTEN"


@dataclass(frozen=True)
class Reading:
    state: State
    figures: tuple[str, ...] = (_UNKNOWN,) * len(HEADINGS)
    """A text for each of the `HEADINGS`."""
    cause: str = ""
    """Why the receiver or its output has failed."""


class LinkHistory:
    """Keeps one link's counters for the latest `HOLD_S` of the clock."""

    def __init__(self) -> None:
        self._history: deque[tuple[float, Mapping[str, Any]]] = deque()

    def read(self, stats: Mapping[str, Any], now_s: float) -> Reading:
        self._history.append((now_s, stats))
        while len(self._history) > 1 and self._history[1][0] <= now_s - HOLD_S:
            self._history.popleft()
        then_s, before = self._history[0]
        signal_s = stats["signal_s"] - before["signal_s"]
        has_waited, has_sync_word = now_s - then_s >= HOLD_S, "frames_damaged" in stats
        if stats.get("output_error"):
            state = State.UNWRITTEN
        elif not signal_s and has_waited:
            state = State.STOPPED
        elif not stats["locked"]:
            state = State.SEARCHING
        elif any(stats.get(key, 0) > before.get(key, 0) for key in _LOSS_KEYS):
            state = State.LOSING
        elif has_sync_word and has_waited and stats["frames_ok"] == before["frames_ok"]:
            state = State.EMPTY
        else:
            state = State.LOCKED

        # Without a lock, the latest measurements are those of a signal that has gone.
        is_heard = state in (State.LOCKED, State.LOSING, State.EMPTY)
        bit_rate = 8 * (stats["bytes"] - before["bytes"]) / signal_s if signal_s > 0 else 0
        has_frames = stats["frames_ok"] or stats["frames_lost"]
        figures = (
            stats["profile"] or _UNKNOWN,
            f"{stats['latest_ebn0_db']:.1f} dB" if is_heard else _UNKNOWN,
            f"{round(stats['latest_cfo_hz']):+,} Hz" if is_heard else _UNKNOWN,
            format_rate(float(f"{bit_rate:.3g}"), "bit/s"),
            f"{stats['frames_lost']:,}" if has_frames else _UNKNOWN,
            f"{stats['gap_count']:,}",
        )
        return Reading(state, figures, stats.get("output_error") or "")
