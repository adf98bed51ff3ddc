# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack
from typing import Any

import click
import numpy as np

from ..bench import station_soak
from ..bench.soak import Soak
from ..hier.receiver import receiver
from ..io.blocks import ChunkReader, packet_sink, stream_source
from ..station.flowgraph import Flowgraph
from ..station.results import json_bytes
from . import common

_FAILED = 1


def _soak_link(seconds: float, seed: int) -> dict[str, Any]:
    with ExitStack() as stack:
        top, listener, soak = Flowgraph(stack), receiver(threads=2), Soak(seconds, seed, common.say)
        top.connect(stream_source(ChunkReader(soak.episodes()), np.complex64), listener)
        top.msg_connect(listener, "pdus", packet_sink(soak.take), "pdus")
        top.finish()
    return soak.results() | {"interrupted": top.interrupted}


def _verdict(part: str, r: dict[str, Any], details: str) -> str:
    outcome = "passed" if r["passed"] else f"FAILED ({'; '.join(r['failures'])})"
    length = "until it was interrupted after" if r["interrupted"] else "in"
    return (
        f"{part} {outcome} {length} {r['seconds']:.0f} s: {details}; "
        f"memory {r['early_mb']:.0f} MB early and {r['late_mb']:.0f} MB late"
    )


def _link_verdict(r: dict[str, Any]) -> str:
    details = (
        f"{r['episodes']:,} bursts ({r['packed_episodes']:,} packed, "
        f"{r['continuous_episodes']:,} continuous, {r['interleaved_episodes']:,} interleaved), "
        f"{r['frames_delivered']:,} of {r['frames_sent']:,} packets delivered, "
        f"{r['wrong_frames']} wrong, {r['clean_sent'] - r['clean_delivered']} lost from clean "
        "bursts"
    )
    return _verdict("link", r, details)


def _station_verdict(r: dict[str, Any]) -> str:
    details = (
        f"{r['frames_delivered']:,} of {r['frames_sent']:,} frames delivered, "
        f"{r['wrong_frames']} wrong, {r['samples_shed']:,} samples shed, at most "
        f"{1e3 * r['worst_late_s']:.0f} ms late, {r['cpu_s_per_s']:.2f} CPU seconds for each second"
    )
    return _verdict("station", r, details)


@click.command("soak")
@click.option(
    "--minutes",
    type=common.Between(0.001, 1e6),
    default=10,
    show_default=True,
    help="How long to run each part.",
)
@click.option("--only", type=click.Choice(["link", "station"]), help="Run only this part.")
@click.option(
    "--seed", type=common.SEED, default=0, metavar="N", help="Of the bursts and channels."
)
@click.option("--json", "json_file", metavar="FILE", help="Write the results as JSON.")
def command(minutes: float, only: str | None, seed: int, json_file: str | None) -> int:
    """Run a link through fades, gaps and junk, and then a live station of eight links.

    It fails, with exit status 1, on a wrong byte, a clean burst that is lost, a station that
    sheds samples or falls behind, or growing memory. The station writes 60 MB of temporary files
    a minute.
    """
    results: dict[str, Any] = {"passed": True, "interrupted": False}
    with ExitStack() as outputs:
        document = common.optional_output(outputs, json_file)
        if only != "station":
            results = _soak_link(60 * minutes, seed)
            click.echo(_link_verdict(results), err=json_file == "-")
        if only != "link" and results["interrupted"]:
            click.echo("station not run", err=json_file == "-")
        elif only != "link":
            station = station_soak.run(60 * minutes, common.say)
            click.echo(_station_verdict(station), err=json_file == "-")
            results |= {"station": station, "passed": results["passed"] and station["passed"]}
        if document:
            document.write(json_bytes(results))
    return 0 if results["passed"] else _FAILED
