# SPDX-License-Identifier: GPL-3.0-or-later
"""Links' receivers and writers, wired to one band through one channeliser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gnuradio import gr

from .. import aerocpm_python as native
from ..analysis.workers import usable_cores
from ..errors import warn_of_fault
from ..hier.receiver import receiver
from ..io.sample_formats import SampleFormat
from ..links.band import Placement
from ..links.link import Link, naming
from .counters import Counters, Tuning
from .driver_log import DriverLog
from .outputs import Delivery

_MOST_DEFAULT_THREADS = 4


@dataclass(frozen=True, kw_only=True)
class Source:
    """What the receivers are told of their band."""

    sample_rate: float
    antennas: int = 1
    sample_format: str = "cf32"
    centre_hz: float | None = None
    tuned_hz: float = 0
    """The frequency that offsets count from, itself counted from the centre."""
    follows_retunes: bool = False
    live: bool = False
    """True to drop data rather than hold back the source."""
    may_pause: bool = True
    """False for files."""
    epoch_s: float = 0
    driver: DriverLog | None = None


def seconds_read(stats: Mapping[str, Any], link: Link) -> float:
    """The length of the samples that a receiver has read, without those that the source lost."""
    has_breaks = stats["overflows"] or stats["retunes"]
    return float(stats["samples"] / link.profile.sample_rate if has_breaks else stats["signal_s"])


class Branch:
    """One link: its receiver, its deliveries and its counters."""

    def __init__(
        self,
        placement: Placement,
        deliveries: Sequence[Delivery],
        source: Source,
        threads: int,
        may_fail: bool,
    ) -> None:
        self.link, self.subband, self.deliveries = placement.link, placement.subband, deliveries
        self.writer, self._source, self._may_fail = deliveries[0].writer, source, may_fail
        # A receiver has one kind of output, so deliveries that need two kinds need two receivers.
        self._listeners = {
            kind: receiver(
                self.link.profile,
                antennas=source.antennas,
                threads=threads,
                live=source.live,
                output=kind,
                subband_rate=self.subband.sample_rate,
                sample_format=source.sample_format,
            )
            for kind in dict.fromkeys(each.writer.takes for each in deliveries)
        }
        for listener in () if source.may_pause else self._listeners.values():
            listener.expect_no_pauses()
        self.listener = self._listeners[self.writer.takes]
        self.listener.epoch_s = source.epoch_s
        self._heard_until = 0
        self.failure: str | None = None
        """Why its receiver ended early, if it `may_fail` without ending the run."""

    def connect(
        self, graph: gr.hier_block2, antennas: Sequence[Any], others: Sequence["Branch"]
    ) -> None:
        for listener in self._listeners.values():
            for index, port in enumerate(antennas):
                graph.connect(port, (listener, index))
        for each in self.deliveries:
            listener = self._listeners[each.writer.takes]
            each.writer.connect(graph, listener, each.destination)
            if each.writer.time_input:
                graph.msg_connect(listener, "time", each.writer.time_input, "time")
        # A writer has its counters only once it is connected.
        source, shift_hz = self._source, self.subband.offset_hz
        places = [
            (each.subband.offset_hz - source.tuned_hz, each.link.profile.bandwidth_hz)
            for each in others
        ]
        tuning = Tuning(source.sample_rate, shift_hz, shift_hz - source.tuned_hz, places)
        self.counters = Counters(self.listener, self.deliveries, tuning, source.driver)
        self._latest = self.counters.totals()

    def totals(self) -> dict[str, Any]:
        """The statistics without the list of gaps. After a failure they stay as they were."""
        try:
            self._latest = self.counters.totals()
        except (ValueError, RuntimeError, MemoryError) as error:
            if not self._may_fail:
                raise
            if not self.failure:
                self.failure = f"its receiver failed ({error})"
                warn_of_fault(f"{self.link.name}: {self.failure}; the other links go on")
        return self._latest

    def end(self) -> None:
        """Completes the counters once the flowgraph has ended."""
        totals = self.totals()
        if not self.failure:
            self.counters.end(totals)

    def take_bursts(self) -> list[tuple[float, float]]:
        """The start and the length of each new burst, in seconds of samples."""
        bursts, rate = self.listener.take_bursts(), self.listener.input_rate
        self._heard_until = max([self._heard_until, *(b.start + b.samples for b in bursts)])
        return [(burst.start / rate, burst.samples / rate) for burst in bursts]

    @property
    def unheard_s(self) -> float:
        """After the run, the length of the samples that followed its last burst."""
        read_s: float = self._latest["samples"] / self.link.profile.sample_rate
        return read_s - self._heard_until / self.listener.input_rate if self._heard_until else 0

    def stats(self) -> dict[str, Any]:
        totals = self.totals()
        return totals | {"gaps": []} if self.failure else self.counters.with_gaps()

    def finish(self, has_delivered: bool) -> list[str]:
        """Waits for its pipes, and returns the faults of its receiver and its own outputs."""
        for each in () if has_delivered else self.deliveries:
            each.keep_existing()
        faults = [fault for each in self.deliveries for fault in each.faults()]
        return [*faults, *filter(None, [self.failure])]

    def has_delivered(self, stats: Mapping[str, Any]) -> bool:
        return bool(stats[self.link.profile.family.found_key]) and not self.writer.is_empty(stats)


class Bank:
    """Make it, and then `connect` it. A station's statistics have an entry for each link."""

    def __init__(
        self,
        placements: Sequence[Placement],
        deliveries: Sequence[Sequence[Delivery]],
        source: Source,
        threads: int | None,
        is_station: bool,
    ) -> None:
        self._source, self.is_station = source, is_station
        followed_hz = (source.centre_hz or 0) if source.follows_retunes else 0
        self.channelizer = None
        if followed_hz or len(placements) > 1 or not placements[0].is_whole(source.sample_rate):
            subbands = [each.subband for each in placements]
            self.channelizer = native.channelizer(
                source.sample_rate,
                subbands,
                source.antennas,
                source.live,
                followed_hz,
                SampleFormat.of_port(source.sample_format).for_receiver,
            )
            source = replace(source, sample_format="cf32")  # The receivers take its floats.
            if not source.may_pause:
                self.channelizer.expect_no_pauses()
        if threads is None:  # Each link has threads of its own, so the links share out the cores.
            threads = min(max(usable_cores() // len(placements), 1), _MOST_DEFAULT_THREADS)
        self.branches: list[Branch] = []
        for index, (placement, own) in enumerate(zip(placements, deliveries, strict=True)):
            with naming(f"link {placement.link.name!r}" if is_station else ""):
                self.branches.append(Branch(placement, own, source, threads, is_station))
            if self.channelizer:
                self.branches[-1].listener.counts_shed_by(self.channelizer, index)

    def connect(self, graph: gr.hier_block2, antennas: Sequence[Any]) -> None:
        count = len(antennas)
        for index, port in enumerate(antennas if self.channelizer else ()):
            graph.connect(port, (self.channelizer, index))
        for index, branch in enumerate(self.branches):
            cut = [(self.channelizer, index * count + antenna) for antenna in range(count)]
            others = [each for each in self.branches if each is not branch]
            with naming(f"link {branch.link.name!r}" if self.is_station else ""):
                branch.connect(graph, cut if self.channelizer else antennas, others)

    def joined(self, each_links: Sequence[dict[str, Any]]) -> dict[str, Any]:
        """The statistics of the whole, from those of its links."""
        if not self.is_station:
            return each_links[0]
        centre_hz, links = self._source.centre_hz, {}
        for branch, stats in zip(self.branches, each_links, strict=True):
            offset_hz = branch.subband.offset_hz
            links[branch.link.name] = stats | {
                "offset_hz": offset_hz - self._source.tuned_hz,
                "frequency_hz": centre_hz and centre_hz + offset_hz,
                "sample_rate": branch.link.profile.sample_rate,
                "channel_id": branch.deliveries[0].channel_id,
            }
        signal_s = max(stats["signal_s"] for stats in each_links)
        band = {"sample_rate": self._source.sample_rate, "frequency_hz": centre_hz}
        return band | {"signal_s": signal_s, "links": links}
