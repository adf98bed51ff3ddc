# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of a scan, with a label on each signal."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .signals import Signal
from .spectrogram import Spectrogram

_POINTS = 2048
_LABEL_ROOM = 0.6
"""The height that is left for the labels, over that of the spectrum."""


def draw(
    spectrum: Spectrogram,
    labels: Sequence[tuple[Signal, str]],
    centre_hz: float | None,
    title: str,
) -> Figure:
    figure = Figure(figsize=(10, 5), layout="constrained")
    panel = figure.subplots()
    unit, size = ("MHz", 1e6) if centre_hz or spectrum.sample_rate > 2e6 else ("kHz", 1e3)
    points = min(_POINTS, len(spectrum.density))
    frequency = ((centre_hz or 0) + spectrum.frequency_hz.reshape(points, -1).mean(axis=1)) / size
    density = np.maximum(
        spectrum.density.reshape(points, -1).mean(axis=1), spectrum.floor.min() / 3
    )
    density_db = 10 * np.log10(density)
    panel.plot(frequency, density_db, color="black", linewidth=0.7)
    low, high = density_db.min() - 2, max(density_db.max(), density_db.min() + 10)
    panel.set(xlim=frequency[[0, -1]], ylim=(low, high + _LABEL_ROOM * (high - low)))
    for signal, label in labels:
        middle, half = ((centre_hz or 0) + signal.offset_hz) / size, signal.width_hz / size / 2
        colour = "tab:blue" if signal.profile else "tab:gray"
        panel.axvspan(middle - half, middle + half, color=colour, alpha=0.2)
        panel.text(
            middle,
            0.98,
            label,
            transform=panel.get_xaxis_transform(),
            rotation=90,
            ha="center",
            va="top",
            fontsize=9,
        )
    panel.ticklabel_format(axis="x", useOffset=False)
    panel.set_xlabel(f"{'frequency' if centre_hz else 'offset from the centre'}, {unit}")
    panel.set_ylabel("power density, dB/Hz")
    panel.set_title(title, parse_math=False)
    panel.grid(alpha=0.3)
    return figure
