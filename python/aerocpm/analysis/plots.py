# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures. Only commands that plot import this module, as Matplotlib takes 0.5 s to load."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .._text import format_rate
from ..profiles import Profile
from ..profiles.ladder import LADDERS
from . import capacity, design, paper, spectrum
from .exit_chart import INFORMATION, ExitChart
from .mask import MaskCheck
from .studies import Chart
from .sweep import Sweep

_FORMATS = ("png", "svg", "pdf")
# A label's leading underscore keeps the individual markers out of the legend.
_PAPER: dict[str, Any] = {"marker": "*", "markersize": 12, "linestyle": "", "label": "_the paper"}
_LIMIT: dict[str, Any] = {"linestyle": ":", "label": "_information-rate limit, AWGN"}
_BOUND: dict[str, Any] = {
    "marker": "v",
    "fillstyle": "none",
    "linestyle": "",
    "label": "_no errors: upper bound",
}


def format_of(name: str) -> str:
    kind = Path(name).suffix.lower().removeprefix(".") or "png"
    if kind not in _FORMATS:
        raise ValueError(f"{name} is not a kind of plot; end it in .{', .'.join(_FORMATS)}")
    return kind


def render(figure: Figure, name: str) -> bytes:
    """Renders the figure in the format that the extension of `name` gives."""
    picture = io.BytesIO()
    figure.savefig(picture, format=format_of(name), dpi=110)
    return picture.getvalue()


def _plain(text: str) -> str:
    """Keeps a user's file name from being read as mathematics."""
    return text.replace("$", r"\$")


def _panels(count: int, width: float, height: float, title: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(_plain(title))
    panels = figure.subplots(1, count, squeeze=False)[0]
    for panel in panels:
        panel.grid(alpha=0.3)
    return figure, panels


def link_overview(
    link: Profile, signals: Mapping[str, np.ndarray], response: np.ndarray, symbols: np.ndarray
) -> Figure:
    figure, (spectra, channel, scatter) = _panels(3, 13, 4.2, link.name)
    for name, samples in signals.items():
        measured = spectrum.measure([samples], link.sample_rate)
        spectra.plot(measured.frequency_hz / 1e6, measured.density_db, label=name, linewidth=1)
    spectra.set(title="Spectrum", xlabel="Frequency (MHz)", ylabel="Density (dB)", ylim=(-70, 12))
    spectra.legend(loc="lower center")

    band_mhz = link.sample_rate / link.spec.oversampling / 1e6
    frequency = np.linspace(-band_mhz / 2, band_mhz / 2, len(response), endpoint=False)
    channel.plot(frequency, 20 * np.log10(np.abs(response) + 1e-6), linewidth=1)
    channel.set(
        title="Channel, as the receiver estimates it", xlabel="Frequency (MHz)", ylabel="Gain (dB)"
    )

    scatter.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.4)
    scatter.set(title="Equalised samples", xlabel="I", ylabel="Q", xlim=(-2, 2), ylim=(-2, 2))
    scatter.set_aspect("equal")
    return figure


def spectra_and_envelopes(
    signals: Mapping[str, spectrum.Spectrum], title: str, against: MaskCheck | None = None
) -> Figure:
    """Plots spectra and envelope distributions. Give a mask only with a single signal."""
    figure, (density, envelope) = _panels(2, 12, 4.4, title)
    lowest = 0.0
    for name, measured in signals.items():
        named = f"{_plain(name)}: " if len(signals) > 1 else ""
        level = measured.density_db - measured.density_db.max()
        level = against.level_db if against else level
        lowest = min(lowest, level.min())
        width = format_rate(measured.bandwidth_hz(), "Hz")
        density.plot(measured.frequency_hz / 1e6, level, linewidth=1, label=f"{named}{width}")
        last = measured.papr_db(1e-9)
        shown = (measured.level_db > -1) & (measured.level_db < last + 1)
        peak = f"{named}{measured.papr_db():.1f} dB"
        envelope.semilogy(
            measured.level_db[shown], measured.share_above[shown].clip(1e-9), label=peak
        )
    density.set(xlabel="Frequency (MHz)", ylabel="Density (dB below the peak)")
    density.set(ylim=(max(lowest - 5, -90), 5))
    if against:
        density.plot(
            against.frequency_hz / 1e6, against.limit_db, "r--", label=f"{against.name} mask"
        )
        density.set(ylabel="Power in 30 kHz (dBc)")
    density.legend(title="99% of the power in", loc="lower center", fontsize="small")
    envelope.set(xlabel="Power over the mean (dB)", ylabel="Share of samples above", ylim=(1e-5, 1))
    envelope.legend(title="99.9% of the samples within", loc="upper right", fontsize="small")
    return figure


def _draw_curve(panel: Any, sweep: Sweep, rate: str, **style: Any) -> None:
    """Draws error rates with 95% intervals. A point without errors is a triangle at its bound."""
    rows = [point.as_row() for point in sweep.measured]
    ebn0, value, low, high = (
        np.array([row[key] for row in rows])
        for key in ("ebn0_db", rate, f"{rate}_low", f"{rate}_high")
    )
    seen = value > 0
    bars = np.abs([value - low, high - value])[:, seen]
    panel.errorbar(ebn0[seen], value[seen], bars, marker="o", markersize=3, elinewidth=0.7, **style)
    if not seen.all():
        panel.plot(ebn0[~seen], high[~seen], color=style["color"], **_BOUND)
    panel.set_yscale("log")


def _draw_references(panel: Any, sweep: Sweep, colour: str) -> None:
    experiment = sweep.experiment
    published = paper.ebn0_db(experiment.profile, experiment.channel)
    if published is not None:
        panel.plot(published, paper.BER, color=colour, markeredgecolor="black", **_PAPER)
    limit = capacity.ebn0_limit_db(experiment.profile)
    if limit is not None:
        panel.axvline(limit - 10 * np.log10(experiment.antennas), color=colour, **_LIMIT)


def _legend(panel: Any) -> None:
    """Adds a legend with the curves, and a grey key for each kind of marker in the panel."""
    marks = {line.get_label() for line in panel.get_lines()}
    keys = [
        Line2D([], [], color="grey", **style | {"label": style["label"][1:]})
        for style in (_PAPER, _LIMIT, _BOUND)
        if style["label"] in marks
    ]
    panel.legend(
        handles=[*panel.get_legend_handles_labels()[0], *keys],
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        fontsize="small",
    )


def _ebn0_label(sweep: Sweep) -> str:
    return f"Eb/N0, {'ideal' if sweep.experiment.sync == 'ideal' else 'all-in'} (dB)"


def error_rates(sweep: Sweep) -> Figure:
    experiment = sweep.experiment
    title = f"{experiment.profile.name}, {experiment.channel}, {experiment.sync} synchronisation"
    figure, (panel,) = _panels(1, 9, 5, title)
    _draw_curve(panel, sweep, "ber", color="C0", label="bit errors")
    _draw_curve(panel, sweep, "fer", color="C1", label="frame errors", linestyle="--")
    _draw_references(panel, sweep, "C0")
    panel.set(xlabel=_ebn0_label(sweep), ylabel="Error rate")
    _legend(panel)
    return figure


def study_chart(chart: Chart, sweeps: Sequence[Sweep]) -> Figure:
    figure, (panel,) = _panels(1, 10, 5, f"{chart.name}: {chart.channel}, ideal synchronisation")
    index = -1
    for curve, sweep in zip(chart.curves, sweeps, strict=True):
        index += not curve.dashed
        line = "--" if curve.dashed else "-"
        _draw_curve(panel, sweep, "ber", color=f"C{index}", label=curve.label, linestyle=line)
        _draw_references(panel, sweep, f"C{index}")
    panel.set(xlabel=_ebn0_label(sweeps[0]), ylabel="Bit error rate", ylim=(chart.ber / 100, 1))
    _legend(panel)
    return figure


def capacities(curves: Mapping[str, design.Curve], title: str, chart: ExitChart | None) -> Figure:
    figure, (panel, *others) = _panels(2 if chart else 1, 13 if chart else 9, 5.5, title)
    if chart:
        steps = np.repeat(chart.trajectory(), 2, axis=0)
        others[0].plot(INFORMATION, chart.detector, label="CPM detector")
        others[0].plot(chart.decoder, INFORMATION, label="outer decoder")
        others[0].plot(steps[1:, 0], steps[:-1, 1], color="grey", linewidth=0.7, label="iterations")
        others[0].set(title=f"EXIT chart at an ideal Eb/N0 of {chart.ebn0_db:.1f} dB")
        others[0].set(xlabel="information into the detector (bits)", xlim=(0, 1))
        others[0].set(ylabel="information into the decoder (bits)", ylim=(0, 1))
        others[0].legend(loc="lower right")
    for name, (ebn0_db, efficiency) in curves.items():
        panel.plot(ebn0_db, efficiency, label=name)
    for (name, (ebn0_db, efficiency)), line in zip(
        design.rival_curves().items(), ("-", "--", ":"), strict=True
    ):
        panel.plot(ebn0_db, efficiency, line, color="grey", linewidth=1, label=name)
    top = max(2.7, 1.1 * max(efficiency.max() for _, efficiency in curves.values()))
    panel.set(xlabel="Eb/N0 (dB)", ylabel="bit/s/Hz in the 99% bandwidth")
    panel.set(xlim=(-2, 14), ylim=(0, top))
    panel.legend(loc="lower right")
    return figure


def _family(name: str, row: Mapping[str, Any]) -> str:
    if not row["framed"]:
        return "IRIG 106"
    return "ours, near capacity" if name in LADDERS[1] else "ours, the others"


def comparison(rows: Mapping[str, Mapping[str, Any]]) -> Figure:
    """Plots `comparison.measure` rows: efficiency against the Eb/N0 needed in AWGN, saturated."""
    title = "Through a saturated amplifier, in AWGN: higher and further left is better"
    figure, (panel,) = _panels(1, 11, 7, title)
    panel.plot(
        *design.rival_curves()["Shannon"], color="black", linewidth=1, label="Shannon's limit"
    )
    panel.plot(*design.cpm_limit(LADDERS[1]), ":", color="C0", label="the limit of their CPMs")
    styles = {"ours, near capacity": "C0o", "IRIG 106": "C3s", "ours, the others": "C7^"}
    points = {
        name: (row["saturated_db"]["awgn"], row["saturated_bit_s_hz"])
        for name, row in rows.items()
        if row["saturated_db"]["awgn"] is not None
    }
    for family, style in styles.items():
        members = [point for name, point in points.items() if _family(name, rows[name]) == family]
        panel.plot([x for x, _ in members], [y for _, y in members], style, label=family)
    for name, (x, y) in points.items():
        family = _family(name, rows[name])
        # A name goes above or below its point if another point lies just to the right.
        crowded = any(0 < u - x < 1.3 and abs(v - y) < 0.025 for u, v in points.values())
        aside = (-20, 6) if family == "IRIG 106" else (-20, -12)
        leads = family == "ours, near capacity"
        panel.annotate(
            _plain(name.replace("soqpsk-ldpc", "ldpc")),
            (x, y),
            (-4, 7) if leads else aside if crowded else (6, -2),
            textcoords="offset points",
            horizontalalignment="center" if leads else "left",
            color=styles[family][:2],
            fontsize=9 if leads else 7,
        )
    panel.set(xlabel="all-in Eb/N0 at which 1% of frames are lost (dB)", xlim=(-2, 12))
    panel.set(ylabel="bit/s/Hz in the 99% bandwidth", ylim=(0, 2))
    panel.legend(loc="upper left")
    return figure
