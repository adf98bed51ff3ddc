# SPDX-License-Identifier: GPL-3.0-or-later
"""What the subcommands that simulate share: their options, and a sweep's progress."""

import time
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from ..analysis.error_rates import Point
from ..analysis.experiment import Experiment
from ..analysis.sweep import Sweep
from ..analysis.workers import Workers
from . import common

INTERRUPTED = 130
_LOG_EVERY_S = 30


sweep_options = common.together(
    click.option(
        "--max-frames", type=common.COUNT, default="200k", show_default=True, help="At a point."
    ),
    click.option(
        "--frame-errors",
        type=common.COUNT,
        default=100,
        show_default=True,
        help="That end a point.",
    ),
    click.option(
        "--seed", type=common.SEED, default=0, metavar="N", help="The same one repeats the counts."
    ),
    click.option("--workers", type=click.IntRange(1, 1024), help="[default: one a core]"),
    click.option("--scheduler", metavar="ADDRESS", help="Of a Dask cluster to run on."),
)


def describe(point: Point) -> str:
    low, high = point.ber_interval
    return (
        f"{point.ebn0_db:6.2f} dB  BER {point.ber:.2e} [{low:.1e}, {high:.1e}]  FER {point.fer:.2e}"
        f"  {point.frame_errors:,} of {point.frames:,} frames"
        f"  {point.iterations / point.frames:.1f} iterations"
    )


def run(sweep: Sweep, workers: Workers, checkpoint: Path | None) -> None:
    """Shows a bar on a terminal, and a line now and then elsewhere."""
    experiment, console = sweep.experiment, Console(stderr=True, highlight=False)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    logged = time.monotonic()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("starting", total=1)

        def show(point: Point) -> None:
            nonlocal logged
            errors = point.frame_errors / experiment.frame_errors
            text = f"{point.ebn0_db:g} dB: {point.frame_errors:,} errors in {point.frames:,} frames"
            done = min(max(errors, point.frames / experiment.max_frames), 0.999)
            bar.update(task, description=text, completed=done)
            overdue = not console.is_terminal and time.monotonic() > logged + _LOG_EVERY_S
            if experiment.is_done(point) or overdue:
                line = describe(point) if experiment.is_done(point) else f"so far at {text}"
                console.print(line, markup=False, soft_wrap=True)
                logged = time.monotonic()

        sweep.run(workers, checkpoint, show)


def run_down_to(
    experiment: Experiment,
    grid: tuple[float, float, float],
    ber: float,
    workers: Workers,
    file: Path,
) -> Sweep:
    """Goes up a grid of start, stop and step until the error rate is `ber` or less. It takes up
    what the file holds."""
    common.say(file.stem)
    start, stop, step = grid
    sweep = Sweep(experiment, [])
    sweep.points = sweep.saved_points(file)
    run(sweep, workers, file)
    while not sweep.points or (sweep.points[-1].ber > ber and sweep.points[-1].ebn0_db < stop):
        sweep.points.append(Point(round(start + len(sweep.points) * step, 9)))
        run(sweep, workers, file)
    return sweep
