# SPDX-License-Identifier: GPL-3.0-or-later
"""The charts of the papers that `aerocpm paper` draws again."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from . import paper


@dataclass(frozen=True)
class Curve:
    """A sweep from `start` upwards in dB, until the BER is below its chart's or `stop` is met."""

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
    ber: float = paper.BER
    """The bit error rate at which the curves end and are compared."""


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


def _constant_envelope(name: str, channel: str, code: str, starts: Mapping[float, float]) -> Chart:
    """A chart with a pair of curves for each sigma in `starts`, where 0 means linear OFDM."""
    step = (
        0.25
        if (channel, code) == ("awgn", "turbo")
        else 1
        if channel == "awgn" or code == "turbo"
        else 2
    )
    curves = []
    for sigma, start in starts.items():
        for spread in (False, True):
            profile = ("ce-" if sigma else "") + ("scfdma" if spread else "ofdm")
            label = profile + (f", sigma {sigma:g}" if sigma else "")
            settings = {"code": code} | ({"sigma": str(sigma)} if sigma else {})
            curves.append(Curve(label, profile, start, step, settings, spread, start + 15 * step))
    return Chart(name, channel, curves, 1e-5 if channel == "awgn" else 1e-4)


def _ofdm_cpm() -> Chart:
    paper_s = {"subcarriers": 32, "sample_rate": 1.25e6, "prefix_s": 8e-6, "info_bits": 1016}
    curves = [
        Curve(
            f"h {h}, {detector}, depth {depth}",
            "ofdm-cpm",
            5,
            5,
            paper_s | {"h": h, "detector": detector, "depth": depth},
            dashed=detector == "min-ber",
        )
        for h, depth in (("4/5", 7), ("4/7", 7), ("8/16, 9/16", 4))
        for detector in ("viterbi", "min-ber")
    ]
    return Chart("ofdm-cpm", "two-ray", curves, 1e-3)


SPECTRA: dict[str, dict[str, tuple[str, dict[str, float]]]] = {
    "ce-ofdm": {
        "ofdm": ("ofdm", {}),
        "scfdma": ("scfdma", {}),
        **{f"ce-ofdm, sigma {s}": ("ce-ofdm", {"sigma": s}) for s in (0.5, 1, 1.4)},
        "ce-scfdma, sigma 1": ("ce-scfdma", {}),
    }
}
"""For a study, the profiles and settings whose spectra and envelopes it compares."""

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
    "turbo": [
        Chart(
            "turbo-iterations",
            "awgn",
            [
                Curve(f"{n} iterations", "bpsk-turbo", 0, step, {"iterations": n})
                for n, step in ((1, 0.5), (2, 0.25), (3, 0.2), (6, 0.1), (12, 0.1))
            ],
        ),
        Chart(
            "turbo-sizes",
            "awgn",
            [
                Curve(f"K = {k}", "bpsk-turbo", 0, step, {"info_bits": k, "iterations": 5})
                for k, step in ((40, 0.5), (256, 0.25), (1024, 0.2), (6144, 0.1))
            ],
        ),
    ],
    "ce-ofdm": [
        _constant_envelope("ce-uncoded", "awgn", "none", {0.5: 10, 1: 4, 1.4: 3, 2.1: 3, 0: 4}),
        _constant_envelope("ce-coded", "awgn", "turbo", {0.5: 7.5, 1: 3.25, 1.4: 3, 0: 1.5}),
        _constant_envelope("ce-uncoded-fading", "parking", "none", {1: 12, 1.4: 12, 0: 12}),
        _constant_envelope("ce-coded-fading", "parking", "turbo", {0.5: 9, 1: 5, 0: 3}),
    ],
    "ofdm-cpm": [_ofdm_cpm()],
    "irig-106": [
        Chart(
            "irig-106",
            "awgn",
            [Curve(name, name, 5, 0.5) for name in ("pcm-fm", "soqpsk-tg", "artm-cpm", "gmsk")],
        )
    ],
}
