# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack
from typing import Any

import click
import numpy as np

from .._text import format_rate
from ..analysis.workers import usable_cores
from ..hier import receiver
from ..io.blocks import stream_sink, stream_source
from ..io.recordings import Reader
from ..io.streams import Output, committing
from . import common, flowgraph


def _report(stats: dict[str, Any], sample_rate: float) -> None:
    if stats["unknown_version"]:
        common.say("some of the signal is in a later air format; it needs a newer gr-aerocpm")
    if stats["unknown_coding"]:
        common.say("some of the signal is not in a built-in coding; give the sender's -p and --set")
    if not stats["acquisitions"]:
        common.say(
            f"no signal found in {stats['samples']:,} samples at "
            f"{format_rate(sample_rate, 'sample/s')}; check --sample-rate and --format, "
            "and any prefix_s or oversampling that the sender set"
        )
    elif stats["profile"]:
        common.say(
            f"received {stats['bytes']:,} bytes in {stats['frames_ok']:,} frames of "
            f"{stats['profile']}, {stats['frames_lost']:,} lost: SNR {stats['snr_db']:.1f} dB, "
            f"offset {format_rate(stats['cfo_hz'], 'Hz')}, clock {stats['clock_ppm']:+.1f} ppm, "
            f"{stats['iterations']:.1f} iterations"
        )
    if stats["frames_before_lock"]:
        common.say(f"{stats['frames_before_lock']:,} of the lost frames were sent before the lock")
    if stats["frames_shed"]:
        common.say(f"{stats['frames_shed']:,} of the lost frames were given up to keep pace")


@click.command("rx")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="PAYLOAD", help="A file, or - for a pipe.")
@common.profile_options
@common.format_option
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
@click.option(
    "--threads", type=click.IntRange(1, 64), help="That decode.  [default: one a core, up to 4]"
)
@click.option("--live", is_flag=True, help="Give frames up rather than hold back the source.")
def command(
    sources: tuple[str, ...],
    output: str,
    profile: str,
    changes: tuple[str, ...],
    sample_rate: float | None,
    sample_format: str | None,
    stats_file: str | None,
    threads: int | None,
    live: bool,
) -> int:
    """Demodulate SOURCE, a recording or - for a pipe. Two sources are two antennas.

    It finds the code rate itself: -p is only needed for a profile of your own.
    """
    common.check_places(sources, [output, stats_file])
    readers = [Reader(source, sample_format) for source in sources]
    link = common.chosen_profile(profile, changes, common.source_rate(readers, sample_rate))
    listener = receiver(
        link, antennas=len(readers), threads=threads or min(usable_cores(), 4), live=live
    )
    with ExitStack() as outputs:
        report = common.optional_output(outputs, stats_file)
        payload = outputs.enter_context(committing(Output(output)))
        flowgraph.run(
            [stream_source(reader, np.complex64) for reader in readers],
            [listener],
            stream_sink(payload, np.uint8),
        )
        stats = listener.stats()
        if stats["samples"] == 0 and readers[0].input.is_file:
            raise ValueError(f"{readers[0].input.name} holds no samples; record it again")
        if report:
            report.write(common.json_bytes(stats))
    common.note_cut_samples(readers)
    _report(stats, link.sample_rate)
    complete = stats["frames_ok"] and not stats["frames_lost"] and not stats["unknown_version"]
    return 0 if complete else common.FRAMES_LOST
