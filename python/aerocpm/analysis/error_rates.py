# SPDX-License-Identifier: GPL-3.0-or-later
"""Error counts at one Eb/N0, with their rates and confidence intervals."""

import math
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any

_Z = 1.96


def _interval(errors: int, squares: int, trials: int) -> tuple[float, float]:
    """The 95% score interval (Wilson 1927), with the trials reduced by the errors' clustering."""
    rate = errors / trials
    effective = trials * errors / squares if errors else trials
    centre = rate + _Z**2 / (2 * effective)
    spread = _Z * math.sqrt(rate * (1 - rate) / effective + _Z**2 / (4 * effective**2))
    scale = 1 + _Z**2 / effective
    return (centre - spread) / scale if errors else 0.0, min((centre + spread) / scale, 1.0)


@dataclass
class Point:
    """The error counts at one Eb/N0.

    Bit errors cluster in frames, and frame errors in bursts. The `_squares` fields sum the squared
    errors of each cluster, which says how much the clustering widens the intervals.
    """

    ebn0_db: float
    bits: int = 0
    bit_errors: int = 0
    frames: int = 0
    frame_errors: int = 0
    iterations: int = 0
    bit_error_squares: int = 0
    frame_error_squares: int = 0
    batches: int = 0

    def add(self, other: "Point") -> None:
        for field in fields(self)[1:]:
            setattr(self, field.name, getattr(self, field.name) + getattr(other, field.name))

    @property
    def ber(self) -> float:
        return self.bit_errors / self.bits

    @property
    def fer(self) -> float:
        return self.frame_errors / self.frames

    @property
    def fer_interval(self) -> tuple[float, float]:
        return _interval(self.frame_errors, self.frame_error_squares, self.frames)

    @property
    def ber_interval(self) -> tuple[float, float]:
        if not self.bit_errors:  # An unseen frame error could have spoilt half a frame's bits.
            return 0.0, self.fer_interval[1] / 2
        return _interval(self.bit_errors, self.bit_error_squares, self.bits)

    def as_row(self) -> dict[str, Any]:
        row = asdict(self)
        for name in ("ber", "fer"):
            row[name] = getattr(self, name)
            row[f"{name}_low"], row[f"{name}_high"] = getattr(self, f"{name}_interval")
        return row

    @staticmethod
    def from_row(row: dict[str, Any]) -> "Point":
        return Point(**{field.name: row[field.name] for field in fields(Point)})


def crossing(points: list[Point], level: float, rate: str = "ber") -> float | None:
    """The Eb/N0 at which a rising sweep's "ber" or "fer" first falls to `level`."""
    for before, after in pairwise(points):
        high, low = getattr(before, rate), getattr(after, rate)
        if high > level >= low:
            if not low:
                return after.ebn0_db
            share = math.log(high / level) / math.log(high / low)
            return before.ebn0_db + share * (after.ebn0_db - before.ebn0_db)
    return None
