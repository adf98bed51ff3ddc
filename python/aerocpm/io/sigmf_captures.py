# SPDX-License-Identifier: GPL-3.0-or-later
"""The times, gaps and retunes in SigMF's captures, in both directions."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from .captures import Capture

_CLOCK_ERROR = 1e-5
"""The largest relative error expected between a recorder's clock and its radio's."""
_HOST_JITTER_S = 0.1
"""A host's time stamps may be this far out; a sample index then takes precedence."""


class Declared(NamedTuple):
    """What one of SigMF's captures says."""

    sample: int
    global_index: int | None
    time: str
    frequency_hz: float | None
    marks_gap: bool


def parse_time(text: str) -> tuple[int, float, float]:
    """The seconds since 1970, their fraction, and how far rounding may have moved them."""
    parts = re.fullmatch(r"(.{19})(?:[.,](\d+))?(?:Z|([+-]\d\d):?(\d\d))?", text.strip().upper())
    if not parts:
        raise ValueError
    zone, digits = f"{parts[3] or '+00'}:{parts[4] or '00'}", parts[2] or "0"
    if (seconds := int(datetime.fromisoformat(parts[1] + zone).timestamp())) < 0:
        raise ValueError
    return seconds, float("0." + digits), 0.999 * 10.0 ** -max(len(digits), 3)


def read(declared: Sequence[Declared], rate: float | None) -> tuple[Capture, ...]:
    """Keeps the first capture, and those after a gap or a retune. Undated time starts at 0."""
    if not declared:
        return ()
    first = declared[0]
    kept = [Capture(0, 0, 0, first.frequency_hz)]
    latest, skipped, has_date = kept[0], (first.global_index or first.sample) - first.sample, False
    for each in declared:
        elapsed_s = (each.sample - latest.sample) / rate if rate else 0
        missing = 0 if each.global_index is None else each.global_index - each.sample - skipped
        skipped += missing
        now = latest.later(elapsed_s + (missing / rate if rate else 0))
        now = now._replace(sample=each.sample, frequency_hz=each.frequency_hz or now.frequency_hz)
        is_gap, is_timed = bool(missing) or each.marks_gap, bool(rate) and not each.marks_gap
        if each.time:
            seconds, fraction, rounding_s = parse_time(each.time)
            stated = now._replace(seconds=seconds, fraction=fraction)
            error_s = stated.seconds_after(now) or 0
            allowed_s = rounding_s + _CLOCK_ERROR * elapsed_s + 2 / (rate or 1)
            if not has_date:  # The earlier captures are dated back from this one.
                kept, now, has_date = [capture.later(error_s) for capture in kept], stated, True
            elif (
                abs(error_s) > (allowed_s if each.global_index is None else _HOST_JITTER_S)
                or not rate
            ):
                now, is_gap, is_timed = stated, True, True
        if each is not first and (is_gap or now.frequency_hz != latest.frequency_hz):
            kept.append(now if is_timed else now._replace(seconds=None, fraction=0))
        latest = now
    return tuple(kept) if has_date or len(kept) > 1 else ()


def written(captures: Sequence[Capture], rate: float | None) -> list[dict[str, Any]]:
    """SigMF's captures. Their global index includes the samples that are known to be missing."""
    entries, timed, index = [], captures[0], 0
    for each in captures:
        entry = {"core:sample_start": each.sample, "core:frequency": each.frequency_hz}
        if (elapsed_s := each.seconds_after(timed)) is not None and rate and len(captures) > 1:
            index += max(round(elapsed_s * rate), each.sample - timed.sample)
            entry["core:global_index"], timed = index, each
        entries.append(entry | {"core:datetime": each.date()})
    return entries
