# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack

import click
import numpy as np

from ..bench.soak import Soak
from ..hier.receiver import receiver
from ..io.blocks import ChunkReader, packet_sink, stream_source
from ..station.flowgraph import Flowgraph
from ..station.results import json_bytes
from . import common

_FAILED = 1
_ALLOWED_GROWTH_MB = 20
"""The allocator's own ups and downs."""


@click.command("soak")
@click.option(
    "--minutes",
    type=common.Between(0.001, 1e6),
    default=10,
    show_default=True,
    help="How long to run.",
)
@click.option(
    "--seed", type=common.SEED, default=0, metavar="N", help="Of the bursts and channels."
)
@click.option("--json", "json_file", metavar="FILE", help="Write the results as JSON.")
def command(minutes: float, seed: int, json_file: str | None) -> int:
    """Run the link through fades, gaps and junk, packed, interleaved and with fill.

    It fails, with exit status 1, on a wrong byte, a clean burst that is lost, or growing memory.
    """
    with ExitStack() as outputs:
        top, listener = Flowgraph(outputs), receiver(threads=2)
        document = common.optional_output(outputs, json_file)
        soak = Soak(60 * minutes, seed, common.say)
        top.connect(stream_source(ChunkReader(soak.episodes()), np.complex64), listener)
        top.msg_connect(listener, "pdus", packet_sink(soak.take), "pdus")
        top.finish()
        r = soak.results()
        r["passed"] = (
            r["wrong_frames"] == 0
            and r["clean_delivered"] == r["clean_sent"]
            and r["late_mb"] <= r["early_mb"] + _ALLOWED_GROWTH_MB
        )
        if document:
            document.write(json_bytes(r))
    click.echo(
        f"{'passed' if r['passed'] else 'FAILED'} in {r['seconds']:.0f} s: "
        f"{r['episodes']:,} bursts ({r['packed_episodes']:,} packed, "
        f"{r['continuous_episodes']:,} continuous, {r['interleaved_episodes']:,} interleaved), "
        f"{r['frames_delivered']:,} of {r['frames_sent']:,} packets delivered, "
        f"{r['wrong_frames']} wrong, {r['clean_sent'] - r['clean_delivered']} lost from clean "
        f"bursts; memory {r['early_mb']:.0f} MB early and {r['late_mb']:.0f} MB late",
        err=json_file == "-",
    )
    return 0 if r["passed"] else _FAILED
