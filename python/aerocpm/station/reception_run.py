# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of the receivers over their source."""

import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import profiles
from .._text import format_rate
from ..formats.frame_format import PcmFrames
from ..formats.user_tmats import TmatsLink
from ..io.audio import holds_audio
from ..io.blocks import packet_sink
from ..io.datagrams import DatagramOutput
from ..io.recordings import Reader
from ..links import band
from ..links.link import Link
from ..radio import Band, RadioSettings
from . import feedback as feedback_loop
from . import report
from .bank import Bank, Branch, Source
from .flowgraph import Flowgraph
from .monitor import Monitor
from .outputs import OutputChoice, Outputs
from .places import Place, check_places, unless_udp
from .results import Result, json_bytes
from .side_files import SideFiles
from .sources import Antennas, RadioAntennas, Recordings, cut_sample_notes, stated_rate

Samples = Place | np.ndarray
_LEAST_DIRECT_LOG_RATE = 1e6
"""Below this sample rate, the chunks in which a receiver reads a file are too long for a log."""


@dataclass(frozen=True)
class OneProfile:
    """A link as the options give it. Its sample rate is the source's, and so not yet known."""

    profile: profiles.Profile | Place
    settings: Mapping[str, object]
    offset_hz: float | None
    tx_rate: float | None
    frames: PcmFrames | None
    tmats: TmatsLink | None


@dataclass(frozen=True)
class Request:
    """The arguments of `receive`."""

    sources: Sequence[Samples]
    radio: str | None
    tuning: RadioSettings
    verbose: bool
    sample_format: str | None
    sample_rate: float | None
    duration_s: float | None
    live: bool
    wanted: OneProfile | Link | Sequence[Link]
    """A list is a station."""
    threads: int | None
    output: OutputChoice
    stats_file: Place | None
    log_file: Place | None
    web: int | str | None
    report_file: Place | None
    record_files: list[str]
    feedback: str | None
    progress: Callable[[dict[str, Any]], None] | None
    stop: threading.Event | None


class Reception:
    """Opens the source and the outputs. Call `run`, and then `finish` unless it is given up."""

    def __init__(self, request: Request, stack: ExitStack) -> None:
        self._request, self._stack, self.top = request, stack, Flowgraph(stack, request.stop)
        self._notes: list[str] = []
        self._page = None
        if request.web is not None or request.report_file is not None:
            from .page import Page

            self._page = Page(stack, request.web)
        wanted = request.wanted
        if isinstance(wanted, OneProfile):
            placements = self._open_for_profile(wanted)
            is_station = len(placements) > 1
        else:
            is_station = not isinstance(wanted, Link)
            placements = self._open_for_links([wanted] if isinstance(wanted, Link) else wanted)
        antennas, links = self.antennas, [each.link for each in placements]
        if request.feedback is not None and is_station:
            raise ValueError("--feedback serves one link; leave it out, or receive only that link")
        places = request.output.places_of(links) if is_station else []
        outputs = [*map(unless_udp, (request.output.place, *places)), *request.record_files]
        side_files = request.stats_file, request.log_file, request.report_file
        check_places(request.sources, [*outputs, *side_files])

        self._outputs = Outputs(stack, request.output, antennas.is_live, antennas.epoch_s)
        deliveries = (
            self._outputs.open_several(links) if is_station else [self._outputs.open_one(links[0])]
        )
        # An untuned receiver takes each capture of a retuned recording as it is.
        is_tuned = antennas.offset_hz is not None or not isinstance(wanted, OneProfile)
        source = Source(
            sample_rate=antennas.sample_rate,
            antennas=len(antennas.ports),
            sample_format=antennas.format.port_name,
            centre_hz=antennas.centre_hz,
            tuned_hz=antennas.offset_hz or 0,
            follows_retunes=is_tuned and len(antennas.retunes_hz) > 1,
            live=request.live,
            may_pause=antennas.is_live,
            epoch_s=antennas.epoch_s,
            driver=antennas.driver,
        )
        self._bank = Bank(placements, deliveries, source, request.threads, is_station)
        self._connect()

    def _readers(self, takes_audio: bool) -> list[Reader]:
        request = self._request
        kind = self._page.reader_type if self._page else Reader
        readers = [kind(source, request.sample_format, takes_audio) for source in request.sources]
        for reader in readers:
            self._stack.callback(reader.input.close)
        return readers

    def _open_radio(self, tuning: RadioSettings, wanted: profiles.Profile | Band) -> RadioAntennas:
        request = self._request
        return RadioAntennas(
            self._stack,
            self.top,
            request.radio or "",
            tuning,
            wanted,
            request.duration_s,
            request.verbose,
        )

    def _open_recordings(self, readers: list[Reader], rate: float, is_audio: bool) -> Recordings:
        request = self._request
        return Recordings(
            readers, rate, request.tuning.frequency_hz, request.duration_s, request.live, is_audio
        )

    def _open_for_profile(self, wanted: OneProfile) -> list[band.Placement]:
        request = self._request
        readers = self._readers(profiles.is_unframed(wanted.profile, wanted.settings))
        rate = stated_rate(readers, request.sample_rate)
        own = profiles.profile(
            wanted.profile, **profiles.with_rates(wanted.settings, sample_rate=rate)
        )
        if request.feedback is not None:
            feedback_loop.check(request.feedback, own)
        self.antennas: Antennas
        if request.radio:
            self.antennas = self._open_radio(request.tuning, own)
            own = self.antennas.radio.link
        else:
            if own.offers.bit_stream and "input" not in own.settings:
                verdicts = [holds_audio(reader) for reader in readers]
                own = profiles.untried(own, input="fm-audio") if any(verdicts) else own
            is_audio = own.offers.bit_stream and own.spec.fm_audio
            self.antennas = self._open_recordings(readers, own.sample_rate, is_audio)
        self._at_source_rate: profiles.Profile | None = own

        antennas, offset_hz = self.antennas, wanted.offset_hz or 0
        tuned_hz, half = antennas.offset_hz or 0, antennas.sample_rate / 2
        if all(abs(offset_hz + tuned_hz - each) > half for each in antennas.retunes_hz):
            raise ValueError(
                f"an offset of {offset_hz + tuned_hz:g} Hz lies outside the {2 * half:g} sampled"
            )
        sent = profiles.profile(own, **profiles.with_rates(sample_rate=wanted.tx_rate))
        if wanted.offset_hz is not None or antennas.offset_hz is not None:
            sent = sent.centred()
        name = "user" if sent.is_whole_band else wanted.tmats.name if wanted.tmats else sent.name
        link = Link(name, sent, offset_hz, frames=wanted.frames, tmats=wanted.tmats)
        may_narrow = wanted.tx_rate is None
        return [
            band.place_alone(each, antennas.sample_rate, tuned_hz, may_narrow)
            for each in link.users()
        ]

    def _open_for_links(self, links: Sequence[Link]) -> list[band.Placement]:
        request, self._at_source_rate = self._request, None
        if request.radio:
            centre_hz, least_rate = band.covering(links, request.tuning.frequency_hz)
            tuning = replace(request.tuning, frequency_hz=centre_hz)
            self.antennas = self._open_radio(tuning, Band(least_rate, request.sample_rate))
            rate_text = format_rate(self.antennas.sample_rate, "sample/s", 7)
            self._notes.append(f"the radio took {rate_text} at {format_rate(centre_hz, 'Hz', 7)}")
        else:
            readers = self._readers(takes_audio=False)
            if (rate := stated_rate(readers, request.sample_rate)) is None:
                name = readers[0].input.name
                raise ValueError(f"{name} does not state its sample rate; give --sample-rate")
            if not 1e3 <= rate <= 1e9:
                raise ValueError(f"sample_rate is {rate:g}; it must be from 1e3 to 1e9")
            self.antennas = self._open_recordings(readers, rate, is_audio=False)
        antennas = self.antennas
        return band.place_together(
            links,
            antennas.sample_rate,
            antennas.centre_hz,
            antennas.offset_hz or 0,
            antennas.retunes_hz,
        )

    def _connect(self) -> None:
        request, antennas, bank = self._request, self.antennas, self._bank
        first = bank.branches[0].listener
        for branch in bank.branches if request.output.test_pattern else ():
            branch.listener.count_test_pattern()
        takes_seconds = request.log_file or self._page
        logs_finely = takes_seconds and antennas.sample_rate < _LEAST_DIRECT_LOG_RATE
        if not (bank.channelizer or request.record_files or request.live or logs_finely):
            antennas.hand_files_to(first)
        bank.connect(self.top, antennas.ports)
        self._side = SideFiles(self._stack, request.stats_file, request.log_file)
        self._side.record(self.top, antennas, request.record_files)
        if self._page and request.report_file is not None:
            self._page.save_to(request.report_file)
        self._uplink = None
        if request.feedback:
            self._uplink = self._stack.enter_context(closing(DatagramOutput(request.feedback)))
            self.top.msg_connect(first, "reports", packet_sink(self._uplink.send), "pdus")

    def run(self) -> None:
        antennas, branches = self.antennas, self._bank.branches
        request, flight = self._request, None
        if self._page:
            source = request.radio or request.sources[0]
            flight = self._page.watch(self.top, self._bank, antennas, source)
        monitor = Monitor(self._bank, self._side.log, request.progress, flight)

        def note(last: bool = False) -> None:
            monitor.update(last)
            for branch in branches:
                self._side.annotate(branch.take_bursts(), antennas.sample_rate)

        def tick() -> None:
            note()
            antennas.watch()

        try:
            with monitor.looking_closely(request.report_file is not None):
                self.top.finish(tick, antennas.driver)
        except OSError as error:
            # The flight so far is worth keeping, though its output has failed.
            monitor.update(last=True)
            self._write_stats([branch.stats() for branch in branches])
            if self._page:
                self._page.finish([True] * len(branches), [str(error)])
            raise
        for branch in branches:
            branch.end()
        note(last=True)
        for first in antennas.readers[:1]:
            if first.input.is_file and not first.samples_read and not self.top.interrupted:
                raise ValueError(f"{first.input.name} holds no samples; record it again")
        self.stats = [branch.stats() for branch in branches]
        """Each link's statistics."""
        self.attempts = [self._attempt(branch) for branch in branches]
        self.other_profile = report.other_profile(self.stats[0], self.attempts[0])
        """If one link's receiver could read nothing, the built-in profile that the samples hold."""

    def _write_stats(self, of_links: list[dict[str, Any]]) -> dict[str, Any]:
        stats = self._bank.joined(of_links)
        if self._side.stats:
            self._side.stats.write(json_bytes(stats))
        return stats

    def _attempt(self, branch: Branch) -> report.Attempt:
        antennas, wanted, own = self.antennas, self._request.wanted, branch.link.profile
        is_alone = self._at_source_rate is not None and own.users == 1
        return report.Attempt(
            link=self._at_source_rate or own,
            sent=own,
            reader=next(iter(antennas.readers), None) if is_alone else None,
            writer=branch.writer,
            offset_hz=branch.subband.offset_hz,
            tuned_hz=antennas.centre_hz and antennas.centre_hz + (antennas.offset_hz or 0),
            has_changes=isinstance(wanted, OneProfile) and bool(wanted.settings),
            is_live=self._request.live,
            was_interrupted=self.top.interrupted and not antennas.is_live,
            has_neighbours=not is_alone,
            unheard_s=branch.unheard_s,
            frameless_bits=branch.counters.frameless_bits,
        )

    def _retune_faults(self, branch: Branch) -> list[str]:
        antennas, offset_hz = self.antennas, branch.subband.offset_hz
        is_out = any(abs(offset_hz - hz) > antennas.sample_rate / 2 for hz in antennas.retunes_hz)
        return ["for a part of the recording, a retune leaves it outside the band"] * (
            is_out and self._bank.is_station
        )

    def finish(self, findings: Sequence[str] = ()) -> Result:
        """Completes the outputs. `findings` replace the report of one link that gave nothing."""
        bank, antennas = self._bank, self.antennas
        delivered = [b.has_delivered(s) for b, s in zip(bank.branches, self.stats, strict=True)]
        faults = antennas.faults() + self._outputs.finish(any(delivered))
        lines, have_lost, is_whole = [], [], any(delivered)
        for branch, stats, attempt, has_delivered in zip(
            bank.branches, self.stats, self.attempts, delivered, strict=True
        ):
            is_excused = branch.link.may_be_silent and any(delivered) and report.is_silent(stats)
            own_faults = branch.finish(has_delivered) + self._retune_faults(branch)
            has_lost = not has_delivered or report.shows_loss(stats, attempt)
            is_whole = is_whole and not own_faults and (is_excused or not has_lost)
            have_lost.append(has_lost or bool(own_faults))
            told = list(report.lines(stats, attempt, self.other_profile))
            if is_excused:
                told = [f"silent, or with other pilots than {branch.link.profile.name}'s"]

            label = f"{branch.link.name}: " if bank.is_station else ""
            lines += [label + line for line in (*(findings or told), *own_faults)]
        stats = self._write_stats(self.stats)
        if self._uplink:  # A lost report costs no data.
            self._side.notes += self._uplink.faults("reports")
        result = Result(
            complete=is_whole and not faults,
            report=(
                *cut_sample_notes(antennas.readers),
                *self._notes,
                *lines,
                *self._side.notes,
                *faults,
            ),
            stats=stats,
            interrupted=self.top.interrupted,
            profile=None if bank.is_station else self.attempts[0].sent,
        )
        if self._page:
            self._page.finish(have_lost, result.report)
        return result

    @property
    def has_failed_to_write(self) -> bool:
        """True if a file beside the payload, or one link's, has failed, also as it was closed."""
        return self._side.failed or self._outputs.failed or bool(self._page and self._page.failed)
