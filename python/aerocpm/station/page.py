# SPDX-License-Identifier: GPL-3.0-or-later
"""A reception's page: served while it runs, and saved when it has ended."""

import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from ..io.streams import PIPE, Output, committing
from ..radio import is_radio
from ..web import document
from ..web.server import Address, Server
from .bank import Bank
from .flight import Flight
from .flowgraph import Flowgraph
from .places import Place, name_of
from .side_files import SideFile
from .snapshots import WatchedReader, snapshots_of
from .sources import Antennas


def _title(source: object) -> str:
    """A file's folders are no business of those who get the report."""
    if (name := name_of(source)) is None:
        return "an array"
    return "standard input" if name == PIPE else name if is_radio(name) else Path(name).name


class Page:
    """Make it first, so that a port in use is refused before anything else is opened."""

    reader_type = WatchedReader
    """The run's recordings must be opened with this."""

    def __init__(self, stack: ExitStack, web: int | str | None) -> None:
        document.check_libraries()
        self._stack, self._server = stack, None
        self._file: SideFile | None = None
        self._has_finished = False
        if web is not None:
            self._server = stack.enter_context(closing(Server(Address.parse(web))))
            stack.callback(self._take_leave, self._server)

    def _take_leave(self, server: Server) -> None:
        """The files were put on the stack later, so they are complete before this waits."""
        if self._has_finished:
            server.wait_for_browsers()

    def save_to(self, place: Place) -> None:
        file = SideFile(self._stack.enter_context(closing(Output(place))))
        self._file = self._stack.enter_context(committing(file))

    def watch(self, top: Flowgraph, bank: Bank, antennas: Antennas, source: object) -> Flight:
        """Starts to serve. `source` is the first antenna's name or array."""
        rate, centre_hz = antennas.sample_rate, antennas.centre_hz
        band = {"name": _title(source), "sample_rate": rate, "centre_hz": centre_hz}
        self._flight = Flight(bank, snapshots_of(top, antennas), band, antennas.captures)
        self._cpu_s = time.process_time()
        if self._server:
            self._server.start(self._flight)
        return self._flight

    def finish(self, have_lost: Sequence[bool], summary: Sequence[str]) -> None:
        self._flight.end(have_lost, summary, time.process_time() - self._cpu_s)
        if self._file:
            self._file.write(document.render(self._flight.state()))
        self._has_finished = True

    @property
    def failed(self) -> bool:
        return bool(self._file and self._file.failed)
