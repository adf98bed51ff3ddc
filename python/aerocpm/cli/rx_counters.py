# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of one run of `rx`: the receiver's, with those of the blocks round it."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .. import aerocpm_python as native
from ..hier import receiver
from ..hier.receiver import MOST_GAPS, plain_gap
from .rx_outputs import Outputs


@dataclass(frozen=True)
class Tuning:
    """Where the receiver listens."""

    sample_rate: float
    shift_hz: float
    """From the centre of the source's samples."""
    offset_hz: float
    """From the tuned frequency."""

    def from_tuned(self, frequency_hz: float) -> float:
        """The shift wraps the band's far edge round to the other side."""
        from_centre = math.remainder(frequency_hz + self.shift_hz, self.sample_rate)
        return from_centre - self.shift_hz + self.offset_hz


class Counters:
    """With an `epoch_s`, times without a date count from then."""

    def __init__(
        self,
        listener: receiver,
        outputs: Outputs,
        tuning: Tuning,
        marks: Counter[str],
        epoch_s: float,
    ) -> None:
        self._listener, self._outputs, self._tuning = listener, outputs, tuning
        self._marks, self._epoch_s = marks, epoch_s
        self._sync_gaps: deque[dict[str, Any]] = deque(maxlen=MOST_GAPS)
        self._unlogged: deque[dict[str, Any]] = deque(maxlen=MOST_GAPS)

    def _complete(self, heard: native.link_stats) -> dict[str, Any]:
        stats = self._outputs.counters(self._listener._plain(heard, self._epoch_s))
        for found in stats["interferers"]:
            found["frequency_hz"] = self._tuning.from_tuned(found["frequency_hz"])
        if "other_signals_hz" in stats:
            stats["other_signals_hz"] = list(
                map(self._tuning.from_tuned, stats["other_signals_hz"])
            )
        return stats | {"overflows": max(stats["overflows"], self._marks["sO"])}

    def _take_sync_gaps(self, heard: native.link_stats) -> None:
        finder = self._outputs.frame_finder
        for gap in finder.take_gaps() if finder else ():
            gap.start_s = gap.time_s - (heard.time_s - heard.signal_s)
            self._sync_gaps.append(plain_gap(gap, self._epoch_s))
            self._unlogged.append(self._sync_gaps[-1])

    def totals(self) -> dict[str, Any]:
        """Without the list of gaps."""
        heard = self._listener._block.totals()
        self._take_sync_gaps(heard)
        return {key: value for key, value in self._complete(heard).items() if key != "gaps"}

    def with_gaps(self) -> dict[str, Any]:
        heard = self._listener._block.stats()
        self._take_sync_gaps(heard)
        stats = self._complete(heard)
        gaps = sorted([*stats["gaps"], *self._sync_gaps], key=lambda gap: gap["start_s"])
        return stats | {"gaps": gaps[-MOST_GAPS:]}

    def seconds(self, with_rest: bool = False) -> Iterator[dict[str, Any]]:
        """At each second of signal time since the last call, with the gaps that ended in it."""
        self._take_sync_gaps(self._listener._block.totals())
        taken = self._listener._block.take_seconds(with_rest)
        for heard in taken:
            stats, is_last = self._complete(heard), with_rest and heard is taken[-1]
            if self._outputs.frame_finder and not is_last:
                counts = self._outputs.frame_finder.frames_until(heard.bits)
                stats["frames_ok"], stats["frames_lost"] = counts
            while self._unlogged and (is_last or self._unlogged[0]["start_s"] < heard.signal_s):
                stats["gaps"].append(self._unlogged.popleft())
            yield stats
