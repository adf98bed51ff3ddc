# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import click

from ..io.sample_formats import RAW_FORMATS
from ..io.streams import PIPE
from ..station import scan
from . import common, radio_options


@click.command("scan")
@click.argument("source")
@click.option("-o", "--output", metavar="FILE", help="Write a station file for rx --station.")
@click.option("--plot", metavar="FILE", help="Draw the labelled spectrum: .png, .svg or .pdf.")
@click.option("--stats", "stats_file", metavar="FILE", help="Write the list as JSON.")
@common.sample_rate_option
@click.option(
    "--format",
    "sample_format",
    type=click.Choice((*RAW_FORMATS, "wav"), case_sensitive=False),
    help="Of raw samples.  [default: by the extension; cf32 in a pipe]",
)
@click.option(
    "--duration",
    "duration_s",
    type=common.SECONDS,
    help="Look only at this much signal.  [default: a whole file, or 2 s of a radio]",
)
@click.option(
    "--freq",
    "frequency_hz",
    type=common.FREQUENCY,
    help="The centre of a radio, or of a recording that does not state it.",
)
@click.option("--gain", "gain_db", type=common.DECIBELS, help="The radio's overall gain.")
@click.option("--antenna", metavar="NAME", help="The radio's port.")
@click.option("--clock-source", metavar="NAME", help="Such as external or gpsdo.")
@click.option("--verbose", is_flag=True, help="Show what the radio's driver prints.")
def command(source: str, output: str | None, plot: str | None, **options: Any) -> int:
    """List the signals in SOURCE: a recording, - for a pipe, or a radio.

    It names each one's profile, rate, randomiser and PCM frames, and confirms them by demodulating.
    The exit status is 3 if it names none.
    """
    radio_options.silence_drivers(source)
    result = scan(source, output, plot_file=plot, **options)
    for line in result.table:
        click.echo(line, err=PIPE in (output, plot, options["stats_file"]))
    for line in result.report[len(result.table) :]:
        common.say(line)
    return 0 if result.complete else common.FRAMES_LOST
