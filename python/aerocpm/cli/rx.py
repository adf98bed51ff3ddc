# SPDX-License-Identifier: GPL-3.0-or-later
from dataclasses import fields, replace
from typing import Any

import click

from .. import profiles
from ..io.formats import AUDIO_FORMATS, RAW_FORMATS
from ..radio import RadioSettings, is_radio
from . import common, radio_options
from .reception import OtherProfileError, Reception, RxOptions
from .rx_outputs import PcmFormat, format_named_by


@click.command("rx")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="PAYLOAD", help="A file, - for a pipe, or udp://HOST:PORT.")
@click.option(
    "--output-format",
    type=click.Choice(("bytes", "ch10", "dqe"), case_sensitive=False),
    help="For an unframed waveform also IRIG 106's Chapter 10, or its data quality encapsulation."
    "  [default: by the extension, or bytes]",
)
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
@click.option(
    "--sync-word", metavar="HEX", help="Of an unframed waveform, give only its PCM frames."
)
@click.option("--frame-bits", type=common.COUNT, help="Of such a frame, with its sync word.")
@click.option("--sync-errors", type=click.IntRange(0, 32), help="To tolerate in it.  [default: 0]")
@click.option(
    "--word-bits", type=click.IntRange(4, 64), help="Of its words, for TMATS.  [default: 16]"
)
@click.option("--duration", "duration_s", type=common.SECONDS, help="Stop after this much signal.")
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
@click.option(
    "--log",
    "log_file",
    metavar="FILE",
    help="Write them for each second of signal, and each gap, as JSON lines.",
)
@click.option(
    "--record", metavar="FILE", help="Keep the samples, a second antenna's with -2 in the name."
)
@click.option(
    "--threads", type=click.IntRange(1, 64), help="That decode.  [default: one a core, up to 4]"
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
def command(context: click.Context, **values: Any) -> int:
    """Demodulate SOURCE: a recording, - for a pipe, or a radio (uhd:ARGS, soapy:ARGS, hackrf:).

    Two recordings are two antennas. In a file it finds the built-in profile itself. From a pipe or
    a radio it finds those that share their pilots with -p. An unframed waveform needs -p and
    --bit-rate.
    """

    def take(kind: type) -> dict[str, Any]:
        return {field.name: values.pop(field.name) for field in fields(kind)}

    sources = values["sources"]
    if not values["output_format"]:
        # A framed link's payload is whatever was sent, such as a Chapter 10 file.
        is_unframed = profiles.is_unframed(
            values["profile"], common.parse_changes(values["changes"])
        )
        values["output_format"] = (is_unframed and format_named_by(values["output"])) or "bytes"
    on_air = len(sources) == 1 and is_radio(sources[0])
    tuning, pcm = radio_options.settings(take(RadioSettings), on_air), PcmFormat(**take(PcmFormat))
    options = RxOptions(on_air=on_air, tuning=tuning, pcm=pcm, **values)
    if options.output is None and not options.test_pattern:
        raise click.UsageError("Missing option '-o' / '--output'")
    if options.test_pattern and pcm.sync_word:
        raise click.UsageError("The test pattern has no --sync-word")
    if options.test_pattern and pcm.output_format != "bytes":
        raise click.UsageError("The test pattern has no --output-format")
    try:
        return Reception(options).run(may_switch=not common.was_given(context, "profile"))
    except OtherProfileError as other:
        return Reception(replace(options, profile=str(other))).run(may_switch=False)
