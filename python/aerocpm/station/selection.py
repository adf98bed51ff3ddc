# SPDX-License-Identifier: GPL-3.0-or-later
"""`select`: one stream from the best bits of several receivers."""

import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import closing

from .. import aerocpm_python as native
from .. import formats
from ..formats import dqe, plain
from ..formats.base import Settings, payload_reader
from ..formats.frame_format import pcm_frames
from ..io.datagrams import DatagramInput, DatagramOutput, is_udp
from ..io.packets import PacketInput
from ..io.streams import Input, Output
from .flowgraph import Flowgraph
from .places import Place, check_places, open_destination, run_scope, unless_udp
from .results import Result, json_bytes
from .side_files import SideFiles


def select(
    sources: Sequence[Place],
    output: Place,
    *,
    output_format: str | None = None,
    bit_rate: float | None = None,
    sync_word: str | None = None,
    frame_bits: int | None = None,
    sync_errors: int | None = None,
    word_bits: int | None = None,
    patience_s: float | None = None,
    stats_file: Place | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Does what `aerocpm select` does. docs/python.md describes the arguments.

    Each source holds DQE: a file, "-" or "udp://:PORT" to listen on. The output's format follows
    its extension. Otherwise it is PCM frames with a `sync_word`, and DQE without one.
    """
    with run_scope() as stack:
        places = [sources] if isinstance(sources, str | os.PathLike) else sources
        names = [os.fspath(place) for place in places]
        check_places(map(unless_udp, names), [unless_udp(output), stats_file])
        patience_s = patience_s or (dqe.LIVE_PATIENCE_S if any(map(is_udp, names)) else 0)
        frames = pcm_frames(sync_word, frame_bits, sync_errors, word_bits)
        settings = Settings("best source", bit_rate or 0, frames, live=bool(patience_s))
        usual = formats.named_by(output) or ("frames" if frames else "dqe")
        chosen = formats.choose(output_format or usual, settings)
        # The selector writes DQE itself, with the quality that each chosen bit came with.
        writer = (plain.FORMAT if chosen is dqe.FORMAT else chosen).writer(settings)
        gives = "dqe" if chosen is dqe.FORMAT else writer.takes
        selector = native.best_source_selector(len(names), gives, patience_s)

        top, readers = Flowgraph(stack, stop), []
        for index, name in enumerate(names):
            origin: Input | DatagramInput = DatagramInput(name) if is_udp(name) else Input(name)
            readers.append(plain.bytes_reader(stack.enter_context(closing(origin)), settings))
            top.connect(readers[-1], (selector, index))
        side = SideFiles(stack, stats_file)
        destination = open_destination(stack, output)
        writer.connect(top, selector, destination)
        top.finish()

        counted = selector.stats()
        can_repeat = not any(reader.origin.is_live for reader in readers)
        for name, reader, each in zip(names, readers, counted, strict=True):
            if can_repeat and reader.items and not each.blocks:
                raise ValueError(f"{name} has no DQE blocks; make it with rx --output-format dqe")
        bits = sum(each.bits_chosen for each in counted)
        listed = [{"name": n} | each.as_dict() for n, each in zip(names, counted, strict=True)]
        stats = {"bits": bits, "sources": listed} | writer.counters()
        if isinstance(destination, Output) and (not bits or writer.is_empty(stats)):
            destination.keep_existing()
        if side.stats:
            side.stats.write(json_bytes(stats))
        faults = writer.faults(stats) if bits else ["no source gave any bits"]
        has_company = sum(each.blocks > 0 for each in counted) > 1
        for name, reader, each in zip(names, readers, counted, strict=True):
            faults += _faults_of(name, reader, each, has_company)
        if isinstance(destination, DatagramOutput):
            faults += destination.faults("datagrams")

    summary = f"selected {bits:,} bits" + (f" and {stats['frames_ok']:,} frames" if frames else "")
    shares = [
        f"{name}: {each.blocks:,} blocks, {each.bits_chosen / max(bits, 1):.1%} of the bits"
        for name, each in zip(names, counted, strict=True)
    ]
    return Result(
        complete=not faults and not side.failed,
        report=(summary, *shares, *writer.notes(stats), *faults),
        stats=stats,
        interrupted=top.interrupted,
    )


def _faults_of(
    name: str, reader: payload_reader, counted: native.source_stats, has_company: bool
) -> Iterator[str]:
    if counted.bytes_skipped:
        yield f"{name}: {counted.bytes_skipped:,} bytes were part of no whole block"
    if counted.blocks and not counted.alignments and has_company:
        yield f"{name} matches no other source, so its place in the stream is unknown"
    if counted.unsettled:
        yield (
            f"{name}: at {counted.unsettled:,} places no source bridged a gap, "
            "or the data did not show where its bits belong"
        )
    if isinstance(reader.origin, PacketInput) and reader.origin.dropped:
        yield f"{name}: {reader.origin.dropped:,} datagrams were dropped"
    yield from reader.faults()
