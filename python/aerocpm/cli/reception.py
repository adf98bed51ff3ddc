# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of `rx`: from its sources, through the receiver, to its outputs."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import profiles
from .._text import format_rate
from ..analysis.workers import usable_cores
from ..hier import receiver, retune
from ..io import datagrams
from ..io.audio import AudioChannel, holds_audio
from ..io.blocks import Readable, stream_sink, stream_source
from ..io.captures import Capture
from ..io.direct import DirectReading
from ..io.recordings import Reader, Writer
from ..io.streams import PIPE, committing
from ..radio import RadioSettings, open_radio
from . import common, driver_log, feedback
from .flowgraph import Flowgraph
from .monitor import Monitor
from .radio_watch import RadioWatch
from .rx_counters import Counters, Tuning
from .rx_outputs import Outputs, PcmFormat
from .rx_report import Attempt, is_mostly_unfit, other_profile, report
from .side_files import SideRecording, antenna_names, side_file

_LEAST_DIRECT_LOG_RATE = 1e6
"""Below this sample rate, the chunks in which a receiver reads a file are too long for a log."""


@dataclass(frozen=True)
class RxOptions:
    sources: tuple[str, ...]
    on_air: bool
    tuning: RadioSettings
    verbose: bool
    sample_format: str | None
    sample_rate: float | None
    duration_s: float | None
    live: bool

    profile: str
    changes: tuple[str, ...]
    offset_hz: float | None
    tx_rate: float | None
    threads: int | None

    output: str | None
    pcm: PcmFormat
    test_pattern: bool
    stats_file: str | None
    log_file: str | None
    record: str | None
    feedback: str | None

    @property
    def to_network(self) -> bool:
        return self.output is not None and datagrams.is_udp(self.output)

    @property
    def output_file(self) -> str | None:
        return None if self.to_network else self.output

    @property
    def record_files(self) -> list[str]:
        return antenna_names(
            self.record, self.tuning.channels if self.on_air else len(self.sources)
        )


class OtherProfileError(Exception):
    """The recording is of this profile, so the outputs are given up and it is read again."""


@dataclass
class _Antennas:
    """Where the samples come from. Any tuned frequency lies `offset_hz` from their centre."""

    ports: list[Any]
    link: profiles.Profile
    sample_rate: float
    centre_hz: float | None
    offset_hz: float | None = None
    are_plain_files: bool = False


class Reception:
    def __init__(self, options: RxOptions) -> None:
        self._options = options
        files = [] if options.on_air else options.sources
        outputs = [options.output_file, options.stats_file, options.log_file, *options.record_files]
        common.check_places(files, outputs)
        takes_audio = profiles.is_unframed(options.profile, common.parse_changes(options.changes))
        self._readers = [Reader(source, options.sample_format, takes_audio) for source in files]
        rate = common.source_rate(self._readers, options.sample_rate)
        self._link = common.chosen_profile(options.profile, options.changes, rate)
        if options.feedback is not None:
            feedback.check(options.feedback, self._link)
        self._top, self._driver = Flowgraph(), driver_log.DriverLog()
        self._watch: RadioWatch | None = None
        self._epoch_s = 0.0
        """When a live source began. Its times count from then, unless they have a date."""

    def _open_recordings(self) -> _Antennas:
        rate, duration_s = self._link.sample_rate, self._options.duration_s
        if duration_s:
            for reader in self._readers:
                reader.stop_after(round(duration_s * rate))
        link, first = self._link, self._readers[0]
        for reader in self._readers[1:]:
            if reader.captures[1:] and [c.sample for c in reader.captures] != [
                c.sample for c in first.captures
            ]:
                raise ValueError(
                    f"{reader.input.name} has other gaps than {first.input.name}, so they are not "
                    "antennas of one radio; decode them apart, and join the results with select"
                )
        if self._options.live and not first.input.is_file:
            self._epoch_s = time.time()
        sources: Sequence[Readable] = self._readers
        plain = DirectReading.can_take(self._readers)
        if link.offers.bit_stream and "input" not in link.settings:
            link = profiles.untried(link, input="fm-audio") if self._hold_audio() else link
        if link.offers.bit_stream and link.spec.fm_audio:
            sources, plain = [AudioChannel(reader) for reader in self._readers], False
        ports = [
            stream_source(source, np.complex64, reader.captures)
            for source, reader in zip(sources, self._readers, strict=True)
        ]
        centre_hz, tuned_hz = self._readers[0].frequency_hz, self._options.tuning.frequency_hz
        offset_hz = None
        if centre_hz and tuned_hz:
            offset_hz = tuned_hz - centre_hz
            centres = [each.frequency_hz or centre_hz for each in first.captures] or [centre_hz]
            if all(abs(tuned_hz - each) > rate / 2 for each in centres):
                low, high = (format_rate(centre_hz + side * rate / 2, "Hz", 7) for side in (-1, 1))
                raise ValueError(
                    f"--freq is {format_rate(tuned_hz, 'Hz', 7)}, and "
                    f"{self._readers[0].input.name} covers {low} to {high}; "
                    "give a frequency in that range, or leave --freq out"
                )
        return _Antennas(ports, link, rate, centre_hz or tuned_hz, offset_hz, plain)

    def _hold_audio(self) -> bool:
        verdicts = [holds_audio(reader) for reader in self._readers]
        return any(verdicts)

    def _open_radio(self, stack: ExitStack) -> _Antennas:
        options = self._options
        self._driver = stack.enter_context(driver_log.diverted(options.verbose))
        radio = open_radio(options.sources[0], options.tuning, self._link, transmit=False)
        samples = round(options.duration_s * radio.sample_rate) if options.duration_s else None
        ports = [self._top.valve(samples) for _ in range(options.tuning.channels)]
        for channel, port in enumerate(ports):
            self._top.chain((radio.driver.block, channel), port)
        self._watch = RadioWatch(radio.driver.block, ports[0], options.duration_s, self._top.end)
        self._epoch_s = time.time()
        centre_hz = (options.tuning.frequency_hz or 0) - radio.offset_hz
        return _Antennas(ports, radio.link, radio.sample_rate, centre_hz, radio.offset_hz)

    def _signal_offset_hz(self, antennas: _Antennas) -> float:
        return (self._options.offset_hz or 0) + (antennas.offset_hz or 0)

    def _shifter(self, antennas: _Antennas) -> list[Any]:
        """With --freq it follows a recording's retunes. Otherwise it takes each capture as is."""
        shift_hz, rate = self._signal_offset_hz(antennas), antennas.sample_rate
        captures = self._readers[0].captures if self._readers else ()
        if antennas.offset_hz is not None and len({each.frequency_hz for each in captures}) > 1:
            return [retune.retune_follower(captures, (antennas.centre_hz or 0) + shift_hz, rate)]
        return retune.shifter(-shift_hz, rate)

    def _connect_receiver(self, antennas: _Antennas, sent: profiles.Profile) -> receiver:
        options = self._options
        listener = receiver(
            sent,
            antennas=len(antennas.ports),
            threads=options.threads or min(usable_cores(), 4),
            live=options.live or options.on_air,
            output=options.pcm.receiver_output,
        )
        retuners = [
            [
                *self._shifter(antennas),
                *retune.resampler(antennas.sample_rate, sent.sample_rate),
            ]
            for _ in antennas.ports
        ]
        logs_finely = options.log_file and antennas.sample_rate < _LEAST_DIRECT_LOG_RATE
        if antennas.are_plain_files and not (
            any(retuners) or options.record or options.live or logs_finely
        ):
            direct = DirectReading(self._readers, listener._block)
            antennas.ports = direct.sources
            direct.begin()
        for index, port in enumerate(antennas.ports):
            self._top.chain(port, *retuners[index], (listener, index))
        return listener

    def _record(self, stack: ExitStack, antennas: _Antennas) -> list[SideRecording]:
        captures = self._readers[0].captures if self._readers else ()
        start = next(iter(captures), Capture(0, 0)).dated(self._epoch_s)
        recordings = []
        for name, port in zip(self._options.record_files, antennas.ports, strict=False):
            writer = Writer(name, None, antennas.sample_rate, antennas.centre_hz, start=start)
            recordings.append(stack.enter_context(committing(SideRecording(writer, self._epoch_s))))
            self._top.chain(port, stream_sink(recordings[-1], np.complex64, recordings[-1].note))
        return recordings

    def run(self, may_switch: bool) -> int:
        options, readers = self._options, self._readers
        with ExitStack() as stack:
            antennas = self._open_radio(stack) if options.on_air else self._open_recordings()
            rate = {"sample_rate": options.tx_rate} if options.tx_rate else {}
            sent = profiles.profile(antennas.link, **rate)
            if options.offset_hz is not None or antennas.offset_hz is not None:
                sent = sent.centred()
            live = options.on_air or not all(reader.input.is_file for reader in readers)
            pcm_block = options.pcm.block(sent, options.to_network, live, self._epoch_s)
            listener = self._connect_receiver(antennas, sent)
            document = side_file(stack, options.stats_file)
            log = side_file(stack, options.log_file)
            recordings = self._record(stack, antennas)
            written = common.optional_output(stack, options.output_file)
            network = datagrams.DatagramOutput(options.output or "") if options.to_network else None
            outputs = Outputs(
                self._top,
                listener,
                options.pcm,
                pcm_block,
                network or written,
                options.test_pattern,
            )
            uplink = options.feedback and feedback.send_reports(
                self._top, listener, options.feedback
            )
            tuning = Tuning(
                antennas.sample_rate, self._signal_offset_hz(antennas), options.offset_hz or 0
            )
            counters = Counters(listener, outputs, tuning, self._driver.marks, self._epoch_s)
            monitor = Monitor(counters, log)

            def tick(last: bool = False) -> None:
                monitor.update(last)
                _annotate(recordings, listener, antennas.sample_rate / sent.sample_rate)
                if self._watch and not last:
                    self._watch.check()

            self._top.finish(tick, self._driver if options.on_air else None)
            tick(last=True)
            stats = counters.with_gaps()
            if readers and readers[0].input.is_file and not readers[0].samples_read:
                raise ValueError(f"{readers[0].input.name} holds no samples; record it again")
            attempt = Attempt(
                antennas.link,
                sent,
                next(iter(readers), None),
                self._signal_offset_hz(antennas),
                antennas.centre_hz and antennas.centre_hz + (antennas.offset_hz or 0),
                bool(options.changes),
                bool(options.pcm.sync_word),
                self._top.interrupted and all(reader.input.is_file for reader in readers),
            )
            other = other_profile(stats, attempt)
            rereadable = PIPE not in options.sources and all(r.input.is_file for r in readers)
            if (
                other
                and other != sent.name
                and may_switch
                and rereadable
                and not self._top.interrupted
            ):
                raise OtherProfileError(other)
            found = stats["frames_ok" if options.pcm.sync_word else sent.family.found_key]
            if written and not found:
                written.keep_existing()
            if document:
                document.write(common.json_bytes(stats))

        common.note_cut_samples(readers)
        report(stats, attempt, other, live=options.live or options.on_air)
        if len(recordings) > 1:
            common.say("the antennas are recorded in " + " and ".join(options.record_files))
        for out, kind in ((network, "packets"), (uplink, "reports")):
            if out and out.unsent:
                common.say(f"{out.unsent:,} {kind} could not be sent to {out.url}: {out.cause}")
        faults = [*sent.family.loss_keys, "pattern_bit_errors", "datagrams_unsent"]
        faults += ["frames_damaged", "other_frame_bits"]
        lost = any(map(stats.get, faults)) or any(
            f and f.failed for f in (document, log, *recordings)
        )
        lost = lost or bool(self._watch and self._watch.fell_silent)
        lost = lost or is_mostly_unfit(stats, sent)
        cut_short = any(
            reader.input.is_file and common.was_cut_short(port, reader.input)
            for port, reader in zip(antennas.ports, readers, strict=False)
        )
        return 0 if found and not lost and not cut_short else common.FRAMES_LOST


def _annotate(recordings: list[SideRecording], listener: receiver, scale: float) -> None:
    for burst in listener._block.take_bursts():
        for each in recordings:
            each.writer.bursts.append((round(burst.start * scale), round(burst.samples * scale)))
