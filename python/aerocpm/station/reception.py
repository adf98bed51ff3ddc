# SPDX-License-Identifier: GPL-3.0-or-later
"""`receive`: from recordings or a radio, through the receiver, to a payload."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import formats, profiles
from ..analysis.workers import usable_cores
from ..formats.base import Destination, Format, Settings
from ..formats.frame_format import PcmFrames, pcm_frames
from ..hier import retune
from ..hier.receiver import receiver
from ..io.blocks import packet_sink
from ..io.datagrams import DatagramOutput
from ..io.recordings import Reader
from ..io.streams import PIPE, Output
from ..radio import RadioSettings, is_radio
from . import feedback as feedback_loop
from . import report
from .counters import Counters, Tuning
from .flowgraph import Flowgraph
from .link_test import PatternWriter
from .monitor import Monitor
from .places import (
    Place,
    check_duration,
    check_places,
    name_of,
    open_destination,
    run_scope,
    unless_udp,
)
from .results import Result, json_bytes
from .side_files import SideFiles, antenna_names
from .sources import Antennas, RadioAntennas, Recordings, cut_sample_notes, stated_rate

Samples = Place | np.ndarray
_LEAST_DIRECT_LOG_RATE = 1e6
"""Below this sample rate, the chunks in which a receiver reads a file are too long for a log."""
_MOST_DEFAULT_THREADS = 4


@dataclass(frozen=True)
class _Request:
    """The arguments of `receive`."""

    sources: Sequence[Samples]
    radio: str | None
    tuning: RadioSettings
    verbose: bool
    sample_format: str | None
    sample_rate: float | None
    duration_s: float | None
    live: bool
    profile: profiles.Profile | Place | None
    settings: Mapping[str, object]
    offset_hz: float | None
    tx_rate: float | None
    threads: int
    output: Place | Destination | None
    output_format: str | Format | None
    frames: PcmFrames | None
    test_pattern: bool
    stats_file: Place | None
    log_file: Place | None
    record_files: list[str]
    feedback: str | None
    progress: Callable[[dict[str, Any]], None] | None
    stop: threading.Event | None


class _OtherProfileError(Exception):
    """The recording holds the built-in profile of this name. Raising it discards the outputs."""


def receive(
    source: Samples | Sequence[Samples],
    output: Place | Destination | None,
    *,
    profile: profiles.Profile | Place | None = None,
    settings: Mapping[str, object] | None = None,
    bit_rate: float | None = None,
    sample_rate: float | None = None,
    sample_format: str | None = None,
    frequency_hz: float | None = None,
    offset_hz: float | None = None,
    tx_rate: float | None = None,
    duration_s: float | None = None,
    threads: int | None = None,
    live: bool = False,
    output_format: str | Format | None = None,
    sync_word: str | None = None,
    frame_bits: int | None = None,
    sync_errors: int | None = None,
    word_bits: int | None = None,
    test_pattern: bool = False,
    stats_file: Place | None = None,
    log_file: Place | None = None,
    record: Place | None = None,
    feedback: str | None = None,
    gain_db: float | None = None,
    antenna: str | None = None,
    clock_source: str | None = None,
    lo_offset_hz: float | None = None,
    channels: int | None = None,
    verbose: bool = False,
    progress: Callable[[dict[str, Any]], None] | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """Does what `aerocpm rx` does. docs/python.md describes the arguments.

    `source` is a recording, "-", a radio or an array; several recordings or arrays are antennas.
    `output` is a file, "-" or "udp://HOST:PORT", or None for the statistics alone. Without a
    `profile`, it finds a recording's built-in framed profile itself.

    It runs until the source ends, `duration_s` has passed, `stop` is set or Ctrl-C is pressed.
    `progress` gets the statistics twice a second.
    """
    with run_scope():
        sources = _antennas_of(source)
        name = name_of(sources[0]) if len(sources) == 1 else None
        radio = name if name and is_radio(name) else None
        check_duration(duration_s)
        if test_pattern and (sync_word or output_format not in (None, "bytes")):
            raise ValueError("the test pattern has no --sync-word or --output-format")
        tuning = RadioSettings.given(
            bool(radio), frequency_hz, gain_db, antenna, clock_source, channels, lo_offset_hz
        )
        request = _Request(
            sources=() if radio else sources,
            radio=radio,
            tuning=tuning,
            verbose=verbose,
            sample_format=sample_format,
            sample_rate=sample_rate,
            duration_s=duration_s,
            live=live or bool(radio),
            profile=profile,
            settings=profiles.with_rates(settings, bit_rate=bit_rate),
            offset_hz=offset_hz,
            tx_rate=tx_rate,
            threads=min(usable_cores(), _MOST_DEFAULT_THREADS) if threads is None else threads,
            output=output,
            output_format=output_format,
            frames=pcm_frames(sync_word, frame_bits, sync_errors, word_bits),
            test_pattern=test_pattern,
            stats_file=stats_file,
            log_file=log_file,
            record_files=antenna_names(record, tuning.channels if radio else len(sources)),
            feedback=feedback,
            progress=progress,
            stop=stop,
        )
        outputs = [unless_udp(output), stats_file, log_file, *request.record_files]
        check_places(request.sources, outputs)
        try:
            return _run(request)
        except _OtherProfileError as other:
            return _run(replace(request, profile=str(other)))


def _antennas_of(source: Samples | Sequence[Samples]) -> list[Samples]:
    """A two-dimensional array has a row for each antenna."""
    if isinstance(source, str | os.PathLike):
        return [source]
    if not len(source):
        raise ValueError("there are no samples to receive")
    rows = [source] if isinstance(source[0], int | float | complex | np.number) else list(source)
    if len(rows) > receiver.MOST_ANTENNAS:
        raise ValueError(
            f"there are {len(rows):,} antennas; it must be from 1 to {receiver.MOST_ANTENNAS}"
        )
    return [row if isinstance(row, str | os.PathLike) else np.asarray(row) for row in rows]


def _open_antennas(request: _Request, stack: ExitStack, top: Flowgraph) -> Antennas:
    profile = profiles.DEFAULT if request.profile is None else request.profile
    takes_audio = profiles.is_unframed(profile, request.settings)
    readers = [Reader(source, request.sample_format, takes_audio) for source in request.sources]
    for reader in readers:
        stack.callback(reader.input.close)
    rate = stated_rate(readers, request.sample_rate)
    link = profiles.profile(profile, **profiles.with_rates(request.settings, sample_rate=rate))
    if request.feedback is not None:
        feedback_loop.check(request.feedback, link)
    if request.radio:
        return RadioAntennas(
            stack, top, request.radio, request.tuning, link, request.duration_s, request.verbose
        )
    return Recordings(readers, link, request.tuning.frequency_hz, request.duration_s, request.live)


def _run(request: _Request) -> Result:
    with ExitStack() as stack:
        reception = _Reception(request, stack)
        stats = reception.run()
        attempt = reception.attempt()
        other = report.other_profile(stats, attempt)
        can_read_again = not reception.antennas.is_live and PIPE not in map(
            name_of, request.sources
        )
        if other and other != attempt.sent.name and request.profile is None and can_read_again:
            raise _OtherProfileError(other)
        faults = reception.finish(stats)
    notes = cut_sample_notes(reception.antennas.readers)
    return Result(
        complete=reception.has_delivered(stats)
        and not (faults or reception.side.failed or report.shows_loss(stats, attempt)),
        report=(*notes, *report.lines(stats, attempt, other), *reception.side.notes, *faults),
        stats=stats,
        interrupted=reception.top.interrupted,
        profile=attempt.sent,
    )


class _Reception:
    """One pass of the receiver over its source."""

    def __init__(self, request: _Request, stack: ExitStack) -> None:
        self._request, self.top = request, Flowgraph(stack, request.stop)
        antennas = self.antennas = _open_antennas(request, stack, self.top)
        self._shift_hz = (request.offset_hz or 0) + (antennas.offset_hz or 0)
        sent = profiles.profile(antennas.link, **profiles.with_rates(sample_rate=request.tx_rate))
        is_tuned = request.offset_hz is not None or antennas.offset_hz is not None
        self._sent = sent.centred() if is_tuned else sent
        self._writer = self._make_writer()
        self._listener = self._connect_receiver()
        self.side = SideFiles(stack, request.stats_file, request.log_file)
        self.side.record(self.top, antennas, request.record_files)
        self._connect_output(stack)
        self._uplink = None
        if request.feedback:
            self._uplink = stack.enter_context(closing(DatagramOutput(request.feedback)))
            self.top.msg_connect(self._listener, "reports", packet_sink(self._uplink.send), "pdus")

    def _make_writer(self) -> Any:
        request, link = self._request, self._sent
        settings = Settings.of_link(
            link, request.frames, live=self.antennas.is_live, epoch_s=self.antennas.epoch_s
        )
        if request.test_pattern and not settings.has_packets:
            return PatternWriter(settings)
        # A framed link's payload is whatever was sent, such as a Chapter 10 file.
        by_name = None if settings.has_packets else formats.named_by(name_of(request.output))
        writer = formats.choose(request.output_format or by_name, settings).writer(settings)
        if writer.takes not in link.offers.outputs:
            raise ValueError(
                f"--output-format {request.output_format} needs an unframed -p, such as soqpsk-tg"
            )
        return writer

    def _connect_receiver(self) -> receiver:
        request, antennas = self._request, self.antennas
        listener = receiver(
            self._sent,
            antennas=len(antennas.ports),
            threads=request.threads,
            live=request.live,
            output=self._writer.takes,
        )
        listener.epoch_s = antennas.epoch_s
        if request.test_pattern:
            listener.count_test_pattern()
        retuners = [
            antennas.shifter(self._shift_hz)
            + retune.resampler(antennas.sample_rate, self._sent.sample_rate)
            for _ in antennas.ports
        ]
        logs_finely = request.log_file and antennas.sample_rate < _LEAST_DIRECT_LOG_RATE
        if not (any(retuners) or request.record_files or request.live or logs_finely):
            antennas.hand_files_to(listener)
        for index, port in enumerate(antennas.ports):
            self.top.connect(port, *retuners[index], (listener, index))
        return listener

    def _connect_output(self, stack: ExitStack) -> None:
        output = self._request.output
        if output is None or isinstance(output, str | os.PathLike):
            output = open_destination(stack, os.devnull if output is None else output)
        self._destination = output
        self._writer.connect(self.top, self._listener, output)
        if self._writer.time_input:
            self.top.msg_connect(self._listener, "time", self._writer.time_input, "time")

    def run(self) -> dict[str, Any]:
        """Returns the statistics."""
        antennas, listener = self.antennas, self._listener
        tuning = Tuning(antennas.sample_rate, self._shift_hz, self._request.offset_hz or 0)
        counters = Counters(listener, self._writer, self._destination, tuning, antennas.driver)
        monitor = Monitor(counters, self.side.log, self._request.progress)

        def note(last: bool = False) -> None:
            monitor.update(last)
            self.side.annotate(listener, antennas.sample_rate / self._sent.sample_rate)

        def tick() -> None:
            note()
            antennas.watch()

        self.top.finish(tick, antennas.driver)
        note(last=True)
        for first in antennas.readers[:1]:
            if first.input.is_file and not first.samples_read and not self.top.interrupted:
                raise ValueError(f"{first.input.name} holds no samples; record it again")
        return counters.with_gaps()

    def attempt(self) -> report.Attempt:
        antennas = self.antennas
        return report.Attempt(
            link=antennas.link,
            sent=self._sent,
            reader=next(iter(antennas.readers), None),
            writer=self._writer,
            offset_hz=self._shift_hz,
            tuned_hz=antennas.centre_hz and antennas.centre_hz + (antennas.offset_hz or 0),
            has_changes=bool(self._request.settings),
            is_live=self._request.live,
            was_interrupted=self.top.interrupted and not antennas.is_live,
        )

    def has_delivered(self, stats: Mapping[str, Any]) -> bool:
        return bool(stats[self._sent.family.found_key]) and not self._writer.is_empty(stats)

    def finish(self, stats: dict[str, Any]) -> list[str]:
        """Writes the statistics, and returns the faults of the source and the destination."""
        if isinstance(self._destination, Output) and not self.has_delivered(stats):
            self._destination.keep_existing()
        if self.side.stats:
            self.side.stats.write(json_bytes(stats))
        if self._uplink:  # A lost report costs no data.
            self.side.notes += self._uplink.faults("reports")
        if isinstance(self._destination, DatagramOutput):
            return self.antennas.faults() + self._destination.faults("packets")
        return self.antennas.faults()
