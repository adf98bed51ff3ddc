# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable
from typing import Any

import click

from ..io.sample_formats import AUDIO_FORMATS, RAW_FORMATS
from ..links import station_file
from ..station import receive
from . import common, radio_options, status_line


def _has_own_outputs(options: dict[str, Any]) -> bool:
    station = options["station"]
    return station is not None and all(link.output for link in station_file.load(station))


def _progress(web: str | None) -> Callable[[dict[str, Any]], None]:
    """Gives the page's address with the first status, when the port has been taken."""

    def show(now: dict[str, Any]) -> None:
        nonlocal web
        if web is not None:
            from ..web.server import Address

            common.say(f"the page is at {Address.parse(web).url}")
            web = None
        status_line.show(now)

    return show


@click.command("rx")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="PAYLOAD",
    help="A file, - for a pipe, or udp://HOST:PORT. For several links, a folder or a .ch10 file.",
)
@click.option("--station", metavar="FILE", help="Decode all the links of this station file.")
@common.payload_format_option("--output-format", "by the extension, or bytes")
@common.profile_options
@click.option(
    "--format",
    "sample_format",
    type=click.Choice((*RAW_FORMATS, "wav", *AUDIO_FORMATS), case_sensitive=False),
    help="Of raw samples; the last two are FM audio.  [default: by the extension; cf32 in a pipe]",
)
@click.option(
    "--offset",
    "offset_hz",
    type=common.RATE,
    help="Of the signal from the centre. If given, an unframed receiver looks only there.",
)
@click.option("--tx-rate", type=common.RATE, help="The sender's sample rate, if it is another.")
@click.option("--test-pattern", is_flag=True, help="Count bit errors in the link test's pattern.")
@common.frame_search_options
@click.option("--tmats", metavar="FILE", help="Take the PCM format from it; Chapter 10 keeps it.")
@click.option("--tmats-link", metavar="NAME", help="The data link, if the TMATS has several.")
@click.option("--duration", "duration_s", type=common.SECONDS, help="Stop after this much signal.")
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
@click.option(
    "--log",
    "log_file",
    metavar="FILE",
    help="Write them for each second of signal, and each gap, as JSON lines.",
)
@click.option("--web", metavar="[HOST:]PORT", help="Serve a live page; on loopback without HOST.")
@click.option("--report", "report_file", metavar="FILE.html", help="Save that page as one file.")
@click.option(
    "--record", metavar="FILE", help="Keep the samples, a second antenna's with -2 in the name."
)
@click.option(
    "--threads",
    type=click.IntRange(1, 64),
    help="For each link.  [default: a share of the cores, up to 4]",
)
@click.option(
    "--live", is_flag=True, help="Drop data rather than hold back a pipe, as for a radio."
)
@click.option(
    "--feedback", metavar="udp://HOST:PORT", help="Recommend a profile to tx --feedback there."
)
@click.option("--channels", type=click.IntRange(1, 2), help="Of the radio, as antennas.")
@radio_options.options
@click.pass_context
def command(
    context: click.Context,
    sources: tuple[str, ...],
    profile: str,
    changes: tuple[str, ...],
    **options: Any,
) -> int:
    """Demodulate SOURCE: a recording, - for a pipe, or a radio (uhd:ARGS, soapy:ARGS, hackrf:).

    Two recordings are two antennas. In a file with one signal it finds the profile itself. From a
    pipe or a radio it finds the framed profiles that share their pilots with -p; an unframed
    waveform there needs -p and --bit-rate. With --station it decodes many links in one pass.
    """
    if options["output"] is None and not options["test_pattern"] and not _has_own_outputs(options):
        raise click.UsageError("Missing option '-o' / '--output'")
    radio_options.silence_drivers(*sources)
    try:
        result = receive(
            sources,
            profile=profile if common.was_given(context, "profile") else None,
            settings=common.parse_changes(changes),
            progress=_progress(options["web"]),
            **options,
        )
    finally:
        status_line.show(None)
    return common.reported(result)
