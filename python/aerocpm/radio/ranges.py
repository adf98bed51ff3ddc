# SPDX-License-Identifier: GPL-3.0-or-later
"""The values that a driver offers for a setting."""

from dataclasses import dataclass
from itertools import pairwise

from .._text import format_rate


@dataclass(frozen=True)
class Ranges:
    """Closed intervals; a single value is an interval of no width. With none, any value passes."""

    intervals: tuple[tuple[float, float], ...]

    def __contains__(self, value: float) -> bool:
        return not self.intervals or any(low <= value <= high for low, high in self.intervals)

    def at_most(self, value: float) -> float | None:
        return max((min(high, value) for low, high in self.intervals if low <= value), default=None)

    def at_least(self, value: float) -> float | None:
        return min((max(low, value) for low, high in self.intervals if high >= value), default=None)

    def describe(self, unit: str) -> str:
        def text(value: float) -> str:
            return format_rate(value, unit, 6)

        lows = sorted(low for low, _ in self.intervals)
        steps = {after - before for before, after in pairwise(lows)}
        if len(lows) > 3 and len(steps) == 1 and all(low == high for low, high in self.intervals):
            return f"{text(lows[0])} to {text(lows[-1])} in steps of {text(steps.pop())}"
        return " or ".join(
            text(low) if low == high else f"{text(low)} to {text(high)}"
            for low, high in sorted(self.intervals)
        )

    def check(self, name: str, value: float, unit: str) -> None:
        if value not in self:
            raise ValueError(
                f"the {name} is {format_rate(value, unit, 9)}; it takes {self.describe(unit)}"
            )
