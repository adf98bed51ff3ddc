# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures. Matplotlib takes half a second to import, so only commands that plot do."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..profiles import Profile
from . import spectrum

_FORMATS = ("png", "svg", "pdf")


def format_of(name: str) -> str:
    kind = Path(name).suffix.lower().removeprefix(".") or "png"
    if kind not in _FORMATS:
        raise ValueError(f"{name} is not a kind of plot; end it in .{', .'.join(_FORMATS)}")
    return kind


def render(figure: Figure, name: str) -> bytes:
    """The bytes of a file with that name."""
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

    band_mhz = link.sample_rate / link._link.oversampling / 1e6
    frequency = np.linspace(-band_mhz / 2, band_mhz / 2, len(response), endpoint=False)
    channel.plot(frequency, 20 * np.log10(np.abs(response) + 1e-6), linewidth=1)
    channel.set(title="Channel, as the receiver estimates it", xlabel="Frequency (MHz)", ylabel="Gain (dB)")

    scatter.plot(symbols.real, symbols.imag, ".", markersize=2, alpha=0.4)
    scatter.set(title="Equalised samples", xlabel="I", ylabel="Q", xlim=(-2, 2), ylim=(-2, 2))
    scatter.set_aspect("equal")
    return figure
