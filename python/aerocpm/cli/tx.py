# SPDX-License-Identifier: GPL-3.0-or-later
from typing import Any

import click

from ..station import transmit
from . import common, radio_options


@click.command("tx")
@click.argument("payload", required=False)
@click.option(
    "-o", "--output", required=True, metavar="DEST", help="A recording, - for a pipe, or a radio."
)
@common.profile_options
@common.format_option
@common.payload_format_option("--input-format", "bytes")
@common.frame_options
@click.option(
    "--pcm-channel",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="PAYLOAD is a Chapter 10 file; send this channel's bits.",
)
@click.option("--test-pattern", is_flag=True, help="Send the link test's pattern as the payload.")
@click.option(
    "--duration",
    "duration_s",
    type=common.SECONDS,
    help="Of the test pattern.  [default: 1 s, or no end on a radio]",
)
@click.option(
    "--pack/--no-pack",
    default=True,
    help="Datagrams share a framed link's frames and bursts.  [default: pack]",
)
@click.option("--continuous", is_flag=True, help="Keep the carrier on with fill while idle.")
@click.option(
    "--feedback",
    metavar="udp://:PORT",
    help="Listen for the reports of rx --feedback, and change the profile to suit.",
)
@click.option(
    "--ladder", metavar="NAME,...", help="The profiles that reports may choose.  [default: all]"
)
@radio_options.options
@click.pass_context
def command(
    context: click.Context,
    payload: str | None,
    output: str,
    changes: tuple[str, ...],
    **options: Any,
) -> int:
    """Modulate PAYLOAD: a file, - for a pipe, or udp://HOST:PORT to listen on.

    A radio is uhd:ARGS, soapy:ARGS or hackrf:.
    """
    radio_options.silence_drivers(output)
    return common.reported(
        transmit(
            payload,
            output,
            settings=common.parse_changes(changes),
            start_on_profile=common.was_given(context, "profile"),
            **options,
        )
    )
