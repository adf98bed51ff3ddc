# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of a reception: the receiver's, with those of its source and its payload."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

from ..hier.receiver import MOST_GAPS, receiver
from ..io.datagrams import DatagramOutput
from .driver_log import DriverLog
from .outputs import Delivery

_EDGE_FRAMES, _EDGE_BLOCKS, _EDGE_BITS = 4, 2, 4096
"""A signal's edge has a cut frame, a code block's fill, and noise until the lock drops."""


@dataclass(frozen=True)
class Tuning:
    """Where the receiver listens."""

    sample_rate: float
    shift_hz: float
    """The signal's distance from the centre of the source's samples."""
    offset_hz: float
    """Its distance from the frequency that the user tuned to."""
    others: Sequence[tuple[float, float]] = ()
    """The centre, from the tuned frequency, and the width of each other link of its station."""

    def is_other_link(self, interferer: dict[str, Any]) -> bool:
        """A link's skirts reach about its own width from its centre."""
        is_near = any(abs(interferer["frequency_hz"] - hz) < width for hz, width in self.others)
        return is_near and interferer["kind"] == "neighbour"

    def from_tuned(self, frequency_hz: float) -> float:
        """Converts a frequency that the receiver has measured. The shift wraps the band round."""
        from_centre = math.remainder(frequency_hz + self.shift_hz, self.sample_rate)
        return from_centre - self.shift_hz + self.offset_hz


class Counters:
    def __init__(
        self,
        listener: receiver,
        deliveries: Sequence[Delivery],
        tuning: Tuning,
        driver: DriverLog | None,
    ) -> None:
        self._listener, self._writer = listener, deliveries[0].writer
        self._deliveries, self._destination = deliveries, deliveries[-1].destination
        self._tuning, self._driver, self._finder = tuning, driver, self._writer.frame_finder
        self._sync_gaps: deque[dict[str, Any]] = deque(maxlen=MOST_GAPS)
        self._unlogged: deque[dict[str, Any]] = deque(maxlen=MOST_GAPS)
        self.frameless_bits = 0, 0
        """After `end`, the bits before the first PCM frame and after the last, if they are many."""

    @property
    def _tail_s(self) -> float:
        return self.frameless_bits[1] / self._listener.profile.bit_rate

    def _complete(self, heard: dict[str, Any]) -> dict[str, Any]:
        stats = heard | self._writer.counters()
        stats["output_error"] = next(filter(None, (each.error for each in self._deliveries)), None)
        if self._finder:
            frames = self._finder.counters()
            stats["gap_count"] += frames.gap_count + bool(self._tail_s)
            stats["gap_s"] += frames.gap_s + self._tail_s
        if isinstance(self._destination, DatagramOutput):
            stats["datagrams_unsent"] = self._destination.unsent
        if self._driver:
            stats["overflows"] = max(stats["overflows"], self._driver.marks["sO"])
        for found in stats["interferers"]:
            found["frequency_hz"] = self._tuning.from_tuned(found["frequency_hz"])
        stats["interferers"] = list(filterfalse(self._tuning.is_other_link, stats["interferers"]))
        if others := stats.get("other_signals_hz"):
            stats["other_signals_hz"] = list(map(self._tuning.from_tuned, others))
        return stats

    def _take_sync_gaps(self) -> None:
        """The losses of PCM frame sync, which the receiver itself cannot see."""
        for gap in self._finder.take_gaps() if self._finder else ():
            self._note_sync_gap(self._listener.placed_gap(gap))

    def _note_sync_gap(self, gap: dict[str, Any]) -> None:
        self._sync_gaps.append(gap)
        self._unlogged.append(gap)

    def end(self, stats: dict[str, Any]) -> None:
        """Books the stretch after a continuous link's last PCM frame as a gap.

        The frame synchroniser sees a gap only once it has found the next frame.
        """
        finder, frames, link = self._finder, self._writer.settings.frames, self._listener.profile
        is_continuous = link.offers.bit_stream and link.spec.continuous
        if not (is_continuous and finder and frames and (found := finder.counters().found)):
            return
        first_end, last_end = (
            bisect_left(range(stats["bits"]), count, key=lambda bit: finder.frames_until(bit)[0])
            for count in (1, found)
        )
        most = _EDGE_FRAMES * frames.frame_bits + _EDGE_BLOCKS * link.block_bits + _EDGE_BITS
        # After very many gaps, the synchroniser no longer knows where the first frame was.
        knows_first = finder.frames_until(first_end)[0] == 1
        head = first_end - frames.frame_bits if knows_first else 0
        tail = stats["bits"] - last_end
        self.frameless_bits = head * (head > most), tail * (tail > most)
        if tail > most:
            start_s = max(stats["delivered_s"] - self._tail_s, 0)
            self._note_sync_gap(self._listener.gap_at(start_s, self._tail_s, "lost sync"))

    def totals(self) -> dict[str, Any]:
        """The statistics without the list of gaps."""
        self._take_sync_gaps()
        return self._complete(self._listener.totals())

    def with_gaps(self) -> dict[str, Any]:
        self._take_sync_gaps()
        stats = self._complete(self._listener.stats())
        gaps = sorted([*stats["gaps"], *self._sync_gaps], key=lambda gap: gap["start_s"])
        return stats | {"gaps": gaps[-MOST_GAPS:]}

    def seconds(self, with_rest: bool = False) -> Iterator[dict[str, Any]]:
        """At each second of signal time since the last call, with the gaps that ended in it."""
        self._take_sync_gaps()
        taken = self._listener.take_seconds(with_rest)
        for heard in taken:
            stats, is_last = self._complete(heard), with_rest and heard is taken[-1]
            if self._finder and not is_last:
                stats["frames_ok"], stats["frames_lost"] = self._finder.frames_until(heard["bits"])
            while self._unlogged and (is_last or self._unlogged[0]["start_s"] < heard["signal_s"]):
                stats["gaps"].append(self._unlogged.popleft())
            yield stats
