# SPDX-License-Identifier: GPL-3.0-or-later
from pathlib import Path
from typing import Any

import click

from .. import profiles
from ..analysis import paper, plots
from ..analysis.error_rates import Point, crossing
from ..analysis.experiment import Experiment
from ..analysis.sweep import Sweep
from ..analysis.workers import Workers, start_workers
from ..io.streams import Output, committing
from . import common, sweeps

_CURVES: dict[str, dict[str, tuple[float, float]]] = {
    # the first Eb/N0 and the step, in dB
    "awgn": {
        "deep": (0, 0.2),
        "r12": (0.6, 0.2),
        "r23": (0.8, 0.2),
        "r78": (1.8, 0.2),
        "r89": (2, 0.2),
        "uncoded": (4, 0.5),
    },
    "arrival": {"r12": (0.6, 0.4), "r89": (2, 0.4)},
    "parking": {"r12": (2, 0.5), "r23": (2, 0.5)},
}


def _curve(
    experiment: Experiment, start: float, step: float, workers: Workers, file: Path
) -> Sweep:
    """Goes on until the error rate is below the paper's, taking up what the file holds."""
    common.say(file.stem)
    sweep = Sweep(experiment, [])
    sweep.points = sweep.saved_points(file)
    sweeps.run(sweep, workers, file)
    while not sweep.points or sweep.points[-1].ber > paper.BER:
        sweep.points.append(Point(round(start + len(sweep.points) * step, 9)))
        sweeps.run(sweep, workers, file)
    return sweep


def _cell(sweep: Sweep | None) -> str:
    needed = crossing(sweep.points, paper.BER) if sweep else None
    if not sweep or needed is None:
        return "-"
    errors = " and ".join(str(point.frame_errors) for point in sweep.points[-2:])
    return f"{'' if sweep.points[-1].bit_errors else '<'}{needed:.2f} ({errors})"


@click.command("paper")
@click.option("-o", "--output", "folder", default="aerocpm-paper", show_default=True, type=Path)
@sweeps.sweep_options
def command(folder: Path, workers: int | None, scheduler: str | None, **options: Any) -> int:
    """Reproduce the CPM-OFDM paper's curves, with its receiver and with ours.

    It takes about ten minutes on two cores, and goes on where it stopped.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows = ["| channel | profile | paper | its receiver | ours |", "|---|---|---|---|---|"]
    with start_workers(workers, scheduler) as pool:
        for channel, curves in _CURVES.items():
            pairs = []
            for rate, grid in curves.items():
                name = f"cpm-ofdm-{rate}"
                published = paper.EBN0_DB.get((name, channel))
                receivers: dict[str, dict[str, str]] = {"ours": {}}
                if published and rate != "uncoded":
                    receivers["paper"] = paper.RECEIVER
                made = {
                    label: _curve(
                        Experiment(profiles.profile(name, **settings), channel, **options),
                        *grid,
                        pool,
                        folder / f"{channel}-{rate}-{label}.json",
                    )
                    for label, settings in receivers.items()
                }
                pairs.append((made["ours"], made.get("paper")))
                cells = (
                    channel,
                    name,
                    published or "-",
                    _cell(made.get("paper")),
                    _cell(made["ours"]),
                )
                rows.append("| " + " | ".join(map(str, cells)) + " |")
            with committing(Output(folder / f"{channel}.png")) as picture:
                picture.write(plots.render(plots.against_the_paper(channel, pairs), picture.name))
    click.echo("Ideal Eb/N0 in dB for BER 1e-5 (frame errors at the two points around it)\n")
    click.echo("\n".join(rows))
    common.say(f"plots and counts are in {folder}")
    return 0
