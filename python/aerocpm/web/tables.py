# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables of a flight, in bounded memory. A full table merges rows, and never drops one."""

import base64
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np


class Column(NamedTuple):
    name: str
    merge: Any
    """The ufunc that joins the values of several rows."""
    decimals: int


_SPAN = Column("start_s", np.minimum, 6), Column("end_s", np.maximum, 6)


class Table:
    """Each row has the revision of its latest change, so a browser fetches only what is new."""

    def __init__(self, columns: Sequence[Column], capacity: int, width: int = 0) -> None:
        """Each row starts with its span in signal time. The last column may repeat to `width`."""
        self._columns = (*_SPAN, *columns)
        self._values = np.empty((capacity, width or len(self._columns)))
        self._revisions = np.empty(capacity, np.int64)
        self._count = 0

    @property
    def rows(self) -> np.ndarray:
        return self._values[: self._count]

    def add(self, row: Sequence[float] | np.ndarray, revision: int) -> None:
        if self._count == len(self._values):
            rows, firsts = self._groups()
            self._count, last = len(firsts), len(self._columns) - 1
            for index, column in enumerate(self._columns):
                part = slice(index, None if index == last else index + 1)
                self.rows[:, part] = column.merge.reduceat(rows[:, part], firsts)
            self._revisions[: self._count] = revision
        self._values[self._count], self._revisions[self._count] = row, revision
        self._count += 1

    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows in some order, and the first index of each run that is to merge."""
        raise NotImplementedError

    def _encoded(self, rows: np.ndarray) -> list[Any]:
        columns = [
            [
                (round(value, column.decimals or None) if math.isfinite(value) else None)
                for value in values
            ]
            for column, values in zip(self._columns, rows.T.tolist(), strict=True)
        ]
        return list(zip(*columns, strict=True))

    def since(self, revision: int) -> dict[str, Any]:
        """The `rows` that replace those from the index `first` on, in a copy of that revision."""
        first = int(np.searchsorted(self._revisions[: self._count], revision, "right"))
        names = [column.name for column in self._columns]
        rows = self._encoded(self.rows[first:]) if first < self._count else []
        return {"columns": names, "first": first, "rows": rows}


class Timeline(Table):
    """Rows in order of time. The newest quarter stays as it came, and the rest gets coarser."""

    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        rows, old = self.rows, self._count * 3 // 4
        starts_s = rows[:old, 0]
        # Steps that are powers of two nest, so a merged row never straddles a later step.
        step_s = 2.0 ** math.ceil(math.log2(max(np.ptp(starts_s), 1e-9) / (self._count // 2)))
        cells = np.floor(starts_s / step_s)
        firsts = np.flatnonzero(np.diff(cells, prepend=-np.inf))
        return rows, np.concatenate([firsts, np.arange(old, self._count)])


class Waterfall(Timeline):
    """Spectra in dB. Merged rows hold their peaks, so a brief interferer stays visible."""

    FLOOR_DB = -160
    """A browser gets each level as a byte: whole decibels above this."""

    def __init__(self, bins: int, capacity: int) -> None:
        super().__init__([Column("levels", np.maximum, 0)], capacity, len(_SPAN) + bins)

    def _encoded(self, rows: np.ndarray) -> list[Any]:
        levels = np.clip(np.rint(rows[:, 2:] - self.FLOOR_DB), 0, 255).astype(np.uint8)
        return [
            (*span, base64.b64encode(row.tobytes()).decode())
            for span, row in zip(rows[:, :2].round(6).tolist(), levels, strict=True)
        ]


class Gaps(Table):
    """When it is full, the nearest gaps of one cause merge, and keep their number and length."""

    def __init__(self, capacity: int) -> None:
        columns = Column("lost_s", np.add, 7), Column("count", np.add, 0)
        date = Column("utc_ms", np.fmin, 0)  # A source's clock can step, so each gap has its own.
        super().__init__([*columns, date, Column("cause", np.minimum, 0)], capacity)
        self._causes: dict[str, int] = {}

    def note(self, gap: dict[str, Any], revision: int) -> None:
        """Takes an item of the statistics' `gaps`."""
        start_s, duration_s = gap["start_s"], gap["duration_s"]
        cause = self._causes.setdefault(gap["cause"], len(self._causes))
        date = gap.get("time")
        utc_ms = np.datetime64(date.removesuffix("Z"), "ms").astype(float) if date else math.nan
        self.add((start_s, start_s + duration_s, duration_s, 1, utc_ms, cause), revision)

    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        rows = self.rows[np.lexsort((self.rows[:, 0], self.rows[:, -1]))]
        # Merging by the joint span keeps all rows short. By distance, one row would keep growing.
        spans_s = np.where(np.diff(rows[:, -1]) == 0, rows[1:, 1] - rows[:-1, 0], np.inf)
        pairs = 2 * np.argsort(spans_s[::2], kind="stable")[: self._count // 4]
        return rows, np.delete(np.arange(self._count), pairs[np.isfinite(spans_s[pairs])] + 1)

    def since(self, revision: int) -> dict[str, Any]:
        """A row's `cause` is an index into `causes`."""
        return super().since(revision) | {"causes": list(self._causes)}


def decibels(power: np.ndarray) -> np.ndarray:
    return np.asarray(10 * np.log10(np.maximum(power, 10.0 ** (Waterfall.FLOOR_DB / 10))))


def listed(values: np.ndarray, decimals: int) -> list[float]:
    """JSON has no NaN and no infinity."""
    return list(np.nan_to_num(values.astype(float), posinf=0, neginf=0).round(decimals).tolist())
