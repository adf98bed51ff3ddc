# SPDX-License-Identifier: GPL-3.0-or-later
from contextlib import ExitStack

import click
import numpy as np

from .. import aerocpm_python as native
from ..io import datagrams
from ..io.blocks import stream_sink, stream_source
from ..io.streams import Input, Output, committing
from . import common
from .flowgraph import Flowgraph
from .rx_outputs import format_named_by
from .side_files import side_file

_LIVE_PATIENCE_S = 1


@click.command("select")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option("-o", "--output", required=True, help="A file, - for a pipe, or udp://HOST:PORT.")
@click.option(
    "--output-format",
    type=click.Choice(("dqe", "bytes"), case_sensitive=False),
    help="[default: dqe]",
)
@click.option(
    "--patience",
    "patience_s",
    type=common.SECONDS,
    help="For a source that has fallen silent.  [default: 1 s with UDP, or else no limit]",
)
@click.option("--stats", "stats_file", metavar="FILE", help="Write the counters as JSON.")
def command(
    sources: tuple[str, ...],
    output: str,
    output_format: str | None,
    patience_s: float | None,
    stats_file: str | None,
) -> int:
    """Make one stream from the best bits of several receivers.

    Each SOURCE is what rx --output-format dqe writes: a file, a pipe, or udp://:PORT to listen on.
    """
    if not output_format and format_named_by(output) == "ch10":
        raise ValueError(f"select cannot write Chapter 10, as {output} is named; name it .dqe")
    files = [name for name in sources if not datagrams.is_udp(name)]
    output_file = None if datagrams.is_udp(output) else output
    common.check_places(files, [output_file, stats_file])
    patience_s = patience_s or (_LIVE_PATIENCE_S if len(files) < len(sources) else 0)
    selector = native.best_source_selector(len(sources), output_format or "dqe", patience_s)
    inputs = {name: Input(name) for name in files}
    can_repeat = len(files) == len(sources) and all(each.is_file for each in inputs.values())
    ports = [
        stream_source(inputs[name] if files.count(name) == 1 else Input(name), np.uint8)
        if name in files
        else datagrams.datagram_source(name)
        for name in sources
    ]
    top = Flowgraph()
    with ExitStack() as stack:
        document = side_file(stack, stats_file)
        writer: Output | datagrams.DatagramOutput = (
            stack.enter_context(committing(Output(output)))
            if output_file
            else datagrams.DatagramOutput(output)
        )
        for index, port in enumerate(ports):
            top.chain(port, (selector, index))
        top.chain(selector, stream_sink(writer, np.uint8))
        top.finish()
        counters = selector.stats()
        for name, port, each in zip(sources, ports, counters, strict=True):
            if can_repeat and port.items and not each.blocks:
                raise ValueError(f"{name} has no DQE blocks; make it with rx --output-format dqe")
        total = sum(each.bits_chosen for each in counters)
        if isinstance(writer, Output) and not total:
            writer.keep_existing()
        if document:
            listed = [
                {"name": name} | each.as_dict()
                for name, each in zip(sources, counters, strict=True)
            ]
            document.write(common.json_bytes({"bits": total, "sources": listed}))

    faults = [] if total else ["no source gave any bits"]
    common.say(f"selected {total:,} bits")
    for name, port, each in zip(sources, ports, counters, strict=True):
        common.say(
            f"{name}: {each.blocks:,} blocks, {each.bits_chosen / max(total, 1):.1%} of the bits"
        )
        if each.bytes_skipped:
            faults.append(f"{name}: {each.bytes_skipped:,} bytes were part of no whole block")
        if each.blocks and not each.alignments and sum(c.blocks > 0 for c in counters) > 1:
            faults.append(f"{name} matches no other source, so its place in the stream is unknown")
        if each.unsettled:
            faults.append(
                f"{name}: at {each.unsettled:,} places no source bridged a gap, "
                "or the data did not show where its bits belong"
            )
        if name in files and inputs[name].has_shrunk:
            faults.append(f"{name} shrank while it was being read, so its end is missing")
        if isinstance(port, datagrams.datagram_source) and port.dropped:
            faults.append(f"{name}: {port.dropped:,} datagrams were dropped")
        elif name in files and not port.exhausted:
            faults.append(f"stopped before the end of {name}")
    if isinstance(writer, datagrams.DatagramOutput) and writer.unsent:
        faults.append(f"{writer.unsent:,} datagrams could not be sent to {output}: {writer.cause}")
    for fault in faults:
        common.say(fault)
    return common.FRAMES_LOST if faults or (document and document.failed) else 0
