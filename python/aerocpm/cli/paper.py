# SPDX-License-Identifier: GPL-3.0-or-later
import re
from pathlib import Path
from typing import Any

import click

from .. import profiles
from ..analysis import capacity, paper, plots, spectrum
from ..analysis.error_rates import crossing
from ..analysis.experiment import Experiment
from ..analysis.studies import SPECTRA, STUDIES, Chart, Curve
from ..analysis.sweep import Sweep
from ..analysis.workers import start_workers
from ..io.streams import Output, committing
from . import common, sweeps


def _row(chart: Chart, curve: Curve, sweep: Sweep) -> list[str]:
    link, needed = sweep.experiment.profile, crossing(sweep.points, chart.ber)
    limit = capacity.ebn0_limit_db(link) if chart.channel == "awgn" else None
    errors = " and ".join(str(point.frame_errors) for point in sweep.points[-2:])
    last = sweep.points[-1]
    return [
        chart.name,
        curve.label,
        "-" if limit is None else f"{limit:.2f}",
        str(paper.ebn0_db(link, chart.channel) or "-"),
        f"{chart.ber:.0e}",
        f"BER {last.ber:.0e} at {last.ebn0_db:g}"
        if needed is None
        else f"{'' if last.bit_errors else '<'}{needed:.2f} ({errors})",
    ]


@click.command("paper")
@click.argument("study", type=click.Choice(list(STUDIES)), default="cpm-ofdm")
@click.option(
    "-o",
    "--output",
    "folder",
    default="aerocpm-paper",
    show_default=True,
    type=Path,
    help="The folder for the results.",
)
@sweeps.sweep_options
def command(
    study: str, folder: Path, workers: int | None, scheduler: str | None, **options: Any
) -> None:
    """Reproduce the curves of a paper; by default, of the one on CPM-OFDM.

    Each takes from two minutes to an hour on two cores, and goes on where it stopped.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows = [["chart", "curve", "limit", "paper", "BER", "measured"]]
    with start_workers(workers, scheduler) as pool:
        for chart in STUDIES[study]:
            measured = []
            for curve in chart.curves:
                link = profiles.untried(curve.profile, **curve.settings)
                name = re.sub(r"[^a-z0-9.]+", "-", f"{chart.name} {curve.label}".lower())
                sweep = sweeps.run_down_to(
                    Experiment(link, chart.channel, **options),
                    (curve.start, curve.stop, curve.step),
                    chart.ber,
                    pool,
                    folder / f"{name}.json",
                )
                measured.append(sweep)
                rows.append(_row(chart, curve, sweep))
            with committing(Output(folder / f"{chart.name}.png")) as picture:
                picture.write(plots.render(plots.study_chart(chart, measured), picture.name))
    if study in SPECTRA:
        spectra = {
            label: spectrum.of_profile(profiles.untried(name, **settings))
            for label, (name, settings) in SPECTRA[study].items()
        }
        with committing(Output(folder / f"{study}-spectra.png")) as picture:
            picture.write(plots.render(plots.spectra_and_envelopes(spectra, study), picture.name))
    click.echo("Ideal Eb/N0 in dB for the BER (frame errors at the two points around it)\n")
    click.echo(common.markdown_table(rows))
    common.say(f"plots and counts are in {folder}")
