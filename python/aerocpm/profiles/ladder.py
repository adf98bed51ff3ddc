# SPDX-License-Identifier: GPL-3.0-or-later
"""The profiles that an adaptive link chooses among."""

from collections.abc import Iterable

from .._text import normal_name

LADDERS = (
    {
        "cpm-ofdm-deep": -2.3,
        "cpm-ofdm-r23": -0.2,
        "cpm-ofdm-r78": 1.8,
        "cpm-ofdm-r89": 2.1,
        "cpm-ofdm-1.1": 4.4,
        "cpm-ofdm-1.5": 8.6,
    },
    {"sc-cpm-0.6": -0.7, "sc-cpm-0.85": 1.1, "sc-cpm-1.1": 3.4, "sc-cpm-1.5": 7.2},
)
"""Each ladder's rungs share their pilots, and the safest comes first. A rung has the SNR in dB, in
the pilots' band, at which it loses 1% of its frames in AWGN. The second ladder's have 0.3 dB
to spare, because each of its frames holds 2 kB."""


def checked(names: Iterable[str] | str | None, usual: dict[str, float] = LADDERS[0]) -> list[str]:
    """A user's rungs, safest first. A text has commas between them, and None stands for `usual`."""
    if names is None:
        return list(usual)
    given = names.replace(",", " ").split() if isinstance(names, str) else names
    chosen = [normal_name(name) for name in given]
    ladder = ladder_with(chosen[0] if chosen else "") or usual
    unknown = [name for name in chosen if name not in ladder]
    if unknown or not chosen:
        fault = f"{unknown[0]!r} is not a rung" if unknown else "the ladder is empty"
        choices = ", or from ".join(", ".join(each) for each in LADDERS)
        if unknown and ladder_with(unknown[0]):
            fault = f"{chosen[0]} and {unknown[0]} belong to different ladders"
        raise ValueError(f"{fault}; choose from {choices}")
    return [name for name in ladder if name in chosen]


def ladder_with(name: str) -> dict[str, float]:
    """The ladder that has this rung, or an empty one."""
    return next((ladder for ladder in LADDERS if name in ladder), {})


def rung_for(recommended: str, rungs: list[str]) -> str:
    """The fastest rung that needs no more SNR than the recommended profile, or the safest."""
    needs_db = ladder_with(recommended)
    enough = [name for name in rungs if needs_db[name] <= needs_db[recommended]]
    return enough[-1] if enough else rungs[0]
