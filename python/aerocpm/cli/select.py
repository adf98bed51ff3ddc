# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import click

from ..station import select
from . import common


@click.command("select")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, help="A file, - for a pipe, or udp://HOST:PORT.")
@common.payload_format_option(
    "--output-format", "by the extension; else frames with --sync-word, or dqe"
)
@common.frame_search_options
@click.option("--bit-rate", type=common.RATE, help="Of the stream. Chapter 10 needs it.")
@click.option(
    "--patience",
    "patience_s",
    type=common.SECONDS,
    help="For a source that has fallen silent.  [default: 1 s with UDP, or else no limit]",
)
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
def command(**options: Any) -> int:
    """Make one stream from the best bits of several receivers.

    Each SOURCE is what rx --output-format dqe writes: a file, a pipe, or udp://:PORT to listen on.
    """
    return common.reported(select(**options))
