# SPDX-License-Identifier: GPL-3.0-or-later
"""The profiles that an adaptive link chooses among."""

from collections.abc import Iterable

from .._text import normal_name

THRESHOLDS_DB = {
    "cpm-ofdm-deep": -2.3,
    "cpm-ofdm-r23": -0.2,
    "cpm-ofdm-r78": 1.8,
    "cpm-ofdm-r89": 2.1,
    "cpm-ofdm-1.1": 4.4,
    "cpm-ofdm-1.5": 8.6,
}
"""The Es/N0 in dB at which each rung loses 1% of its frames in AWGN, safest rung first."""


def checked(names: Iterable[str] | str | None) -> list[str]:
    """A user's rungs, safest first. A text has commas between them, and None stands for all."""
    if names is None:
        return list(THRESHOLDS_DB)
    given = names.replace(",", " ").split() if isinstance(names, str) else names
    chosen = [normal_name(name) for name in given]
    unknown = [name for name in chosen if name not in THRESHOLDS_DB]
    if unknown or not chosen:
        fault = f"{unknown[0]!r} is not a rung" if unknown else "the ladder is empty"
        raise ValueError(f"{fault}; choose from {', '.join(THRESHOLDS_DB)}")
    return [name for name in THRESHOLDS_DB if name in chosen]


def rung_for(recommended: str, rungs: list[str]) -> str:
    """The fastest rung that needs no more SNR than the recommended profile, or the safest."""
    enough = [name for name in rungs if THRESHOLDS_DB[name] <= THRESHOLDS_DB[recommended]]
    return enough[-1] if enough else rungs[0]
