# SPDX-License-Identifier: GPL-3.0-or-later
"""The charts of the papers that `aerocpm paper` draws again."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from . import paper


@dataclass(frozen=True)
class Curve:
    """It goes up from `start` until its error rate is below the papers' usual, or to `stop`."""

    label: str
    profile: str
    start: float
    step: float
    settings: Mapping[str, object] = field(default_factory=dict)
    dashed: bool = False
    """A dashed curve takes the colour of the one before it."""
    stop: float = 45


@dataclass(frozen=True)
class Chart:
    name: str
    channel: str
    curves: list[Curve]


def _cpm_ofdm(channel: str, **grids: tuple[float, float]) -> Chart:
    curves = []
    for rate, grid in grids.items():
        name = f"cpm-ofdm-{rate}"
        curves.append(Curve(name, name, *grid))
        if (name, channel) in paper.EBN0_DB and rate != "uncoded":
            label = f"{name}, the paper's receiver"
            curves.append(Curve(label, name, *grid, paper.RECEIVER, dashed=True))
    return Chart(channel, channel, curves)


def _single_carrier(pulse: str, starts: Mapping[str, tuple[float, float]]) -> Chart:
    curves = []
    for efficiency, (serial, pragmatic) in starts.items():
        for family, start in (("sc", serial), ("p", pragmatic)):
            name = f"{family}-cpm-{pulse}-{efficiency}"
            curves.append(Curve(name, name, start, 0.15, dashed=family == "p"))
    if pulse == "rec":
        curves.append(Curve("sc-cpm-rec-1.0-deep", "sc-cpm-rec-1.0-deep", 1.95, 0.15))
    return Chart(f"cpm-{pulse}", "awgn", curves)


STUDIES = {
    "cpm-ofdm": [
        _cpm_ofdm(
            "awgn",
            deep=(0, 0.2),
            r12=(0.6, 0.2),
            r23=(0.8, 0.2),
            r78=(1.8, 0.2),
            r89=(2, 0.2),
            uncoded=(4, 0.5),
        ),
        _cpm_ofdm("arrival", r12=(0.6, 0.4), r89=(2, 0.4)),
        _cpm_ofdm("parking", r12=(2, 0.5), r23=(2, 0.5)),
    ],
    "sc-cpm": [
        _single_carrier("rec", {"1.0": (3, 2.7), "1.5": (4.8, 6), "2.0": (7.65, 8.7)}),
        _single_carrier("rc", {"1.0": (2.1, 2.1), "1.5": (5.1, 5.7), "2.0": (9.3, 9.6)}),
    ],
}
