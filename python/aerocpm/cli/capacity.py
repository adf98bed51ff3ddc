# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack
from typing import Any

import click
import numpy as np

from .. import profiles
from ..analysis import cpm_properties, design, exit_chart, plots
from ..analysis.capacity import iterates
from ..io.streams import PIPE
from ..station.places import check_places
from ..station.results import json_bytes
from . import common


def _report(report: dict[str, Any]) -> str:
    curves = design.curves(report) | design.rival_curves()
    most = report["bits_per_symbol"] / report["bandwidth_99"]
    step = 0.25 if most > 1.2 else 0.1 if most > 0.5 else 0.025
    rows = [["bit/s/Hz", "code rate", *curves]]
    for efficiency in np.arange(step, most, step).tolist():
        limits = [design.ebn0_db_at(curve, efficiency) for curve in curves.values()]
        cells = ["-" if limit is None else f"{limit:.2f}" for limit in limits]
        rows.append([f"{efficiency:.3g}", f"{efficiency / most:.3f}", *cells])
    lines = [
        f"CPM               {report['cpm']}",
        f"99% bandwidth     {report['bandwidth_99']:.3f} of the symbol rate",
        f"squared distance  {report['squared_distance']:.3f}, where MSK has 2",
        f"complexity        {report['edges_per_bit']:.4g} trellis edges a bit",
        "",
        "The least Eb/N0 in dB",
        "",
        common.markdown_table(rows),
    ]
    if report["points"][0]["pragmatic_optimised"] is None:
        lines += ["", "The optimised mapping needs one h whose denominator is a multiple of M."]
    return "\n".join(lines)


def _chosen_link(name: str, changes: tuple[str, ...]) -> profiles.Profile | None:
    """The changed profile, or None if the changed CPM does not suit the profile's other keys."""
    try:
        return common.chosen_profile(name, changes, None, profiles.untried)
    except ValueError:
        return None


def _convergence(link: profiles.Profile, chart: exit_chart.ExitChart | None) -> str:
    opens = f"from an ideal Eb/N0 of {chart.ebn0_db:.1f} dB" if chart else "at no Eb/N0"
    rate = link.family.code_rate
    text = f"With its outer code, of rate {rate:.3f}, the EXIT tunnel opens {opens}."
    if exit_chart.has_floor(link.coding.cpm):
        text += (
            "\nBut one wrong bit can return this CPM to the right path, which gives a high error "
            "floor; change h or the mapping."
        )
    return text


@click.command("capacity")
@common.profile_options
@click.option("--target", type=float, metavar="BIT/S/HZ", help="Search for the best CPM for this.")
@click.option("--complexity", type=float, help="Trellis edges a bit, at most.  [default: 64]")
@click.option("--pulse", type=click.Choice(["rec", "rc"]), help="To search.  [default: both]")
@click.option("--pragmatic", is_flag=True, default=None, help="Search for P-CPM, not SC-CPM.")
@click.option("-o", "--output", metavar="FILE", help="Write the search's profile, as YAML.")
@click.option(
    "--plot",
    "plot_file",
    default="aerocpm-capacity.png",
    show_default=True,
    metavar="FILE",
    help="PNG, SVG or PDF.",
)
@click.option("--json", "json_file", metavar="FILE", help="Write the results as JSON.")
@click.pass_context
def command(
    context: click.Context,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    target: float | None,
    output: str | None,
    plot_file: str,
    json_file: str | None,
    **search: Any,
) -> None:
    """Capacity, bandwidth, distance and complexity of a CPM, or a search for the best one.

    The CPM is the profile's. Change it with --set order=4 --set h=1/5 --set pulse=rec --set
    pulse_length=2. With an outer code that iterates, the plot also has the EXIT chart.
    """
    search = {name: value for name, value in search.items() if value is not None}
    if target is None and (search or output):
        raise click.UsageError(f"--{next(iter(search), 'output')} is for a search; add --target")
    if target is not None and (changes or common.was_given(context, "profile")):
        raise click.UsageError("--target searches for a CPM, so it takes no -p or --set")
    check_places([], [output, plot_file, json_file])
    cpm = common.chosen_cpm(profile, changes)
    link = _chosen_link(profile, changes)
    with ExitStack() as outputs:
        written, document = (common.optional_output(outputs, name) for name in (output, json_file))
        picture = common.optional_plot(outputs, plot_file)
        found: dict[str, Any] = {}
        if target is not None:
            designed, limit = design.design_cpm(target, **search)
            link = common.chosen_profile(designed, (), sample_rate)
            cpm = link.coding.cpm
            found = {"design": {"limit_db": limit, "settings": link.settings}}
            if written:
                written.write(link.as_yaml().encode())
        report = design.cpm_capacity(cpm)
        link = link if link and iterates(link) else None
        chart = exit_chart.chart(cpm, link.coding.code, link.family.code_rate) if link else None
        if link:
            report["exit"] = {"has_floor": exit_chart.has_floor(cpm)} | (
                chart.as_dict() if chart else {}
            )
        if document:
            document.write(json_bytes(report | found))
        if picture:
            figure = plots.capacities(design.curves(report), cpm_properties.label(cpm), chart)
            picture.write(plots.render(figure, plot_file))
    text = _report(report)
    if found:
        rate = designed.settings["rate"]
        text = f"design            {designed.description}, at code rate {rate}\n{text}"
    if link:
        text += f"\n\n{_convergence(link, chart)}"
    click.echo(text, err=PIPE in (output, plot_file, json_file))
    common.say(f"plot in {plot_file}" + (f"; send with -p {output}" if output else ""))
