# SPDX-License-Identifier: GPL-3.0-or-later
"""A whole station as one block, for flowgraphs and GRC."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from gnuradio import gr

from ..errors import typed_errors
from ..hier.base import releasing_hier_block
from ..hier.receiver import receiver
from ..io.sample_formats import SampleFormat
from ..io.streams import protecting_inputs
from ..links import band, station_file
from .bank import Bank, Source
from .outputs import OutputChoice, Outputs
from .places import Place, check_places, unless_udp


class _Completion:
    """Stands in for a file at each sink, and completes the outputs once all have stopped."""

    def __init__(self, sinks: int, complete: Callable[[], None], files: ExitStack) -> None:
        self._sinks, self._complete = sinks, complete
        self._files = files
        """It keeps them open for as long as a flowgraph has the sinks."""
        self._stopped, self._lock = 0, threading.Lock()

    def commit(self) -> None:
        with self._lock:
            self._stopped += 1
            if self._stopped % self._sinks == 0:
                self._complete()

    def salvage(self) -> None:
        self.commit()

    def discard(self) -> None:
        """The outputs are shared, so no one sink may give them up."""


class station_sink(releasing_hier_block):
    """Decodes all the links of a station from IQ samples, and writes them as `rx --station` does.

    `station` is a station file, or a list with a dict for each link. `output` is a folder, a
    Chapter 10 file, or None. Links with a `frequency` need the band's `frequency_hz`. A `live`
    station drops a link's data rather than hold back its source. The files are completed when
    the flowgraph stops. `stop` drops what is on its way, so end the source to keep all.
    `sample_format` is that of a `receiver`.
    """

    def __init__(
        self,
        station: station_file.Station,
        output: Place | None,
        sample_rate: float,
        *,
        frequency_hz: float | None = None,
        antennas: int = 1,
        threads: int | None = None,
        live: bool = False,
        sample_format: str = "cf32",
    ) -> None:
        with typed_errors(), protecting_inputs(), ExitStack() as stack:
            receiver.check_antennas(antennas)
            links, choice = station_file.load(station), OutputChoice(output or None)
            placements = band.place_together(links, sample_rate, frequency_hz or None)
            links = [each.link for each in placements]
            check_places([], map(unless_udp, [choice.place, *choice.places_of(links)]))
            source = Source(
                sample_rate=sample_rate,
                antennas=antennas,
                sample_format=sample_format,
                centre_hz=frequency_hz or None,
                live=live,
                epoch_s=live * time.time(),
            )
            outputs = Outputs(stack, choice, live, source.epoch_s)
            bank = self._bank = Bank(placements, outputs.open_several(links), source, threads, True)
            samples = gr.io_signature(antennas, antennas, SampleFormat.of_port(sample_format).size)
            super().__init__("aerocpm_station_sink", samples, gr.io_signature(0, 0, 0))
            bank.connect(self, [(self, antenna) for antenna in range(antennas)])
            files = stack.pop_all()

        def complete() -> None:
            delivered = [branch.has_delivered(branch.totals()) for branch in bank.branches]
            outputs.finish(any(delivered))
            for branch, has_delivered in zip(bank.branches, delivered, strict=True):
                branch.finish(has_delivered)
            outputs.commit()

        self._sinks = [each.writer.sink for branch in bank.branches for each in branch.deliveries]
        completion = _Completion(len(self._sinks), complete, files)
        for sink in self._sinks:
            sink.file = completion

    @property
    def error(self) -> Exception | None:
        """What has ended the writing of a shared recording, if anything."""
        return next((sink.error for sink in self._sinks if sink.error), None)

    def stats(self) -> dict[str, Any]:
        """The statistics, with each link's under `links`."""
        return self._bank.joined([branch.stats() for branch in self._bank.branches])

    def totals(self) -> dict[str, Any]:
        """The statistics without the lists of gaps, which can be long."""
        return self._bank.joined([branch.totals() for branch in self._bank.branches])
