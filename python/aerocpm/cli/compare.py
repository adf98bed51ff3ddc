# SPDX-License-Identifier: GPL-3.0-or-later
import textwrap
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from .. import profiles
from ..analysis import comparison, plots, sensitivity
from ..analysis.experiment import Experiment
from ..analysis.workers import start_workers
from ..bench import suite, waveforms
from ..io.streams import Output, committing
from . import common

_Rows = dict[str, dict[str, Any]]
_PLOT = "images/waveforms.png"
_LEAD = """\
A threshold is the [all-in Eb/N0](glossary.md#all-in-ebn0) at which 1% of the frames are lost, in
one of the [channels](channels.md#models). With an amplifier that runs saturated:"""
_STANDARD = """\
## Against the standard

Each of IRIG 106's SOQPSK-TG modes, beside the best of our waveforms that is at least as narrow and
meets a mask. A gain is the Eb/N0 that ours saves, and is negative where the standard wins."""
_METHOD = """\
## Method

The thresholds are the real receiver's. Each is
interpolated between points of up to {bursts:,} bursts of 20 kB, which lie 0.25 dB apart in AWGN,
0.5 on arrival and 1 in parking. Where the upper point loses no frame, it may be high by that much.
A dash means not by {most} dB. The bursts are at 12.5 Msample/s, with offsets and a moving channel
at 2.25 GHz. The uncoded IRIG 106 waveforms count 1024 bits as a frame.

The saturated amplifier is a hard limiter that works at 4 times the sample rate. Eb includes the
power that falls outside the band. The columns in MHz are bandwidths. The margin is to
the IRIG 106 mask at 10 W, and is negative where the mask is broken. A waveform of the standard has
its own mask, at its bit rate on the air. One of ours has the mask of the mode that it could replace
at the same data rate: the narrowest SOQPSK-TG mode, with or without LDPC, that is at least as wide,
or else rate 1/2. [PAPR](glossary.md#papr) is the peak-to-average power ratio. Speed is the
receiver's for each CPU second, 1 dB above its AWGN figure, on {cpu}."""


def _tables(rows: _Rows) -> str:
    def thresholds(values: dict[str, float | None]) -> list[str]:
        return ["-" if value is None else f"{value:.1f}" for value in values.values()]

    channels = [f"{name}, dB" for name in comparison.STEPS_DB]
    saturated = [["profile", "bit/s/Hz", *channels, "99%, MHz", "99.9%, MHz", "mask margin, dB"]]
    linear = [["profile", "bit/s/Hz", "PAPR, dB", *channels, "speed, Mbit/s"]]
    for name, row in rows.items():
        saturated.append(
            [
                f"`{name}`",
                f"{row['saturated_bit_s_hz']:.2f}",
                *thresholds(row["saturated_db"]),
                f"{row['saturated_99_hz'] / 1e6:.1f}",
                f"{row['saturated_99_9_hz'] / 1e6:.1f}",
                f"{row['mask_margin_db']:.0f}",
            ]
        )
        linear.append(
            [
                f"`{name}`",
                f"{row['bit_s_hz']:.2f}",
                f"{row['papr_db']:.1f}",
                *thresholds(row["linear_db"]),
                f"{row['receiver_mbit_s']:.0f}",
            ]
        )
    return (
        f"## With a saturated amplifier\n\n{common.markdown_table(saturated)}\n\n"
        f"## With a linear amplifier\n\n{common.markdown_table(linear)}"
    )


def _advice(rows: _Rows) -> Iterator[str]:
    needs: dict[str, tuple[str, Callable[[dict[str, Any]], bool]]] = {
        "For range alone": ("arrival", lambda _: True),
        "Among strong echoes": ("parking", lambda _: True),
        "Among strong echoes, within the mask": ("parking", lambda row: row["mask_margin_db"] >= 0),
        "For over 1 bit/s/Hz": ("parking", lambda row: row["saturated_bit_s_hz"] > 1),
        "For over 1.3 bit/s/Hz with a constant envelope": (
            "arrival",
            lambda row: row["saturated_bit_s_hz"] > 1.3 and row["papr_db"] < 1,
        ),
        "For over 1.5 bit/s/Hz": ("parking", lambda row: row["saturated_bit_s_hz"] > 1.5),
        "For a receiver of 20 Mbit/s on one core": (
            "arrival",
            lambda row: row["receiver_mbit_s"] > 20,
        ),
    }
    for need, (channel, suits) in needs.items():
        suited = {
            name: row["saturated_db"][channel]
            for name, row in rows.items()
            if suits(row) and row["saturated_db"][channel] is not None
        }
        if suited:
            best = min(suited, key=suited.__getitem__)
            yield (
                f"- **{need}**, fly `{best}`: {suited[best]:.1f} dB in {channel}, at "
                f"{rows[best]['saturated_bit_s_hz']:.2f} bit/s/Hz."
            )


def _against_the_standard(rows: _Rows) -> list[list[str]]:
    """A row for each SOQPSK-TG mode that has a rival among our waveforms."""
    lines = []
    for name, row in rows.items():
        rivals = {
            other: each["saturated_db"]
            for other, each in rows.items()
            if each["framed"]
            and each["mask_margin_db"] >= 0
            and each["saturated_bit_s_hz"] >= row["saturated_bit_s_hz"]
            and each["saturated_db"]["awgn"] is not None
        }
        if name.startswith("soqpsk") and rivals:
            best = min(rivals, key=lambda other: rivals[other]["awgn"])
            pairs = zip(row["saturated_db"].values(), rivals[best].values(), strict=True)
            gains = [
                "-" if ours is None else "only ours works" if its is None else f"{its - ours:.1f}"
                for its, ours in pairs
            ]
            lines.append([f"`{name}`", f"`{best}`", *gains])
    return lines


def _page(rows: _Rows, frames: int) -> str:
    bursts = sensitivity.bursts_for(frames)
    method = _METHOD.format(bursts=bursts, most=sensitivity.MOST_DB, cpu=suite.machine()["cpu"])
    duels = _against_the_standard(rows)
    heading = ["the standard's", "ours", *(f"gain in {name}, dB" for name in comparison.STEPS_DB)]
    parts = [
        "# Which waveform should I fly?",
        f"![Efficiency against Eb/N0]({_PLOT})",
        _LEAD,
        "\n".join(_advice(rows)),
        *([_STANDARD, common.markdown_table([heading, *duels])] if duels else []),
        _tables(rows),
        *(textwrap.fill(paragraph, 100) for paragraph in method.split("\n\n")),
        f"All of it is simulated. `aerocpm compare --max-frames {frames}` makes this page.",
    ]
    return "\n\n".join(parts) + "\n"


@click.command("compare")
@click.argument("names", metavar="[PROFILE]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    "folder",
    default="aerocpm-compare",
    show_default=True,
    type=Path,
    help="The folder for the results.",
)
@click.option(
    "--max-frames",
    type=common.COUNT,
    default=1000,
    show_default=True,
    help="At a point, if they have 8192 bits. Shorter ones fill as many bursts.",
)
def command(names: tuple[str, ...], folder: Path, max_frames: int) -> None:
    """Compare waveforms, by default of every family, and write waveforms.md with its plot.

    It takes about a minute for each on two cores.
    """
    links = [profiles.profile(name) for name in names or comparison.PROFILES]
    (folder / _PLOT).parent.mkdir(parents=True, exist_ok=True)
    rows: _Rows = {}
    with ExitStack() as stack:
        page, picture = (
            stack.enter_context(committing(Output(folder / name)))
            for name in ("waveforms.md", _PLOT)
        )
        pool = stack.enter_context(start_workers(None, None))
        for link in links:
            common.say(f"measuring: {link.name}")
            errors = max(max_frames // 30, 2)
            experiment = Experiment(link, sync="real", max_frames=max_frames, frame_errors=errors)
            row = comparison.measure(experiment, pool)
            rows[link.name] = row | waveforms.measure(
                link, max_frames < 100, row["linear_db"]["awgn"]
            )
        page.write(_page(rows, max_frames).encode())
        picture.write(plots.render(plots.comparison(rows), _PLOT))
    click.echo(_tables(rows))
    common.say(f"the page is {page.name}")
