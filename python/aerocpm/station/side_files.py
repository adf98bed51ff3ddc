# SPDX-License-Identifier: GPL-3.0-or-later
"""Statistics, logs and recordings. Their failure is reported, and never costs the payload."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from ..errors import warn_of_fault
from ..io.blocks import sample_sink
from ..io.captures import Capture
from ..io.recordings import Writer
from ..io.streams import Output, committing
from .flowgraph import Flowgraph
from .places import Place
from .sources import Antennas

_MOST_SPARED_BYTES = 1 << 28
"""A recording leaves a quarter of its disk's free space to the other outputs, up to this."""


class SideFile:
    """An output that takes no more after a failure, and keeps what it has."""

    def __init__(self, output: Output, unaffected: str = "the payload is") -> None:
        self.output, self._unaffected = output, unaffected
        self.error: str | None = None

    @property
    def failed(self) -> bool:
        return self.error is not None

    def _fail(self, cause: object) -> None:
        if not self.failed:
            self.error = str(cause)
            warn_of_fault(f"{cause}; {self._unaffected} not affected")

    def _attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except OSError as error:
            self._fail(error.strerror)
            return False
        return True

    def write(self, data: bytes | np.ndarray) -> None:
        if not self.failed:
            self._attempt(lambda: self.output.write(data))

    send = write
    keeps_boundaries = False

    def _say_kept(self, place: str | None) -> None:
        if place:
            warn_of_fault(f"what was written before that is in {place}")

    def commit(self) -> None:
        if self.failed or not self._attempt(self.output.commit):
            self._say_kept(self.output.salvage())

    def discard(self) -> None:
        self.output.discard()

    def salvage(self) -> None:
        if self.failed:
            self._say_kept(self.output.salvage())
        elif place := self.output.salvage():
            warn_of_fault(f"{place} covers the run only until it failed")


class SideRecording(SideFile):
    """One antenna's samples. It ends early, as a whole recording, before its disk is full."""

    def __init__(self, writer: Writer, epoch_s: float) -> None:
        super().__init__(writer.data)
        self.writer, self._epoch_s = writer, epoch_s
        self._spared = min((writer.data.free_bytes() or 0) // 4, _MOST_SPARED_BYTES)

    def write(self, data: bytes | np.ndarray) -> None:
        if self.failed:
            return
        samples, free = np.asarray(data), self.output.free_bytes()
        room = (
            len(samples) if free is None else max(free - self._spared, 0) // self.writer.format.size
        )
        if not self._attempt(lambda: self.writer.write(samples[:room])):
            self.writer.trim()
        if room < len(samples):
            self._fail(f"the disk is nearly full, so {self.output.name} ends here")

    def note(self, capture: Capture) -> None:
        if not self.failed:
            self._attempt(lambda: self.writer.note(capture.dated(self._epoch_s)))

    def commit(self) -> None:
        if not self._attempt(self.writer.commit):
            self.salvage()

    def discard(self) -> None:
        self.writer.discard()

    def salvage(self) -> None:
        self._say_kept(self.writer.salvage())


class SideFiles:
    """Those of one run. They are opened at once, so that a bad name fails before the work."""

    def __init__(self, stack: ExitStack, stats: Place | None, log: Place | None = None) -> None:
        self._stack = stack
        self._files: list[SideFile] = []
        self._recordings: list[SideRecording] = []
        self.stats, self.log = (None if each is None else self._open(each) for each in (stats, log))
        self.notes: list[str] = []

    def _open(self, place: Place) -> SideFile:
        file = SideFile(self._stack.enter_context(closing(Output(place))))
        self._files.append(self._stack.enter_context(committing(file)))
        return file

    def record(self, top: Flowgraph, antennas: Antennas, names: list[str]) -> None:
        """Keeps each antenna's samples."""
        start = next(iter(antennas.captures), Capture(0, 0)).dated(antennas.epoch_s)
        for name, port in zip(names, antennas.ports, strict=False):
            writer = Writer(name, None, antennas.sample_rate, antennas.centre_hz, start=start)
            recording = SideRecording(self._stack.enter_context(closing(writer)), antennas.epoch_s)
            self._recordings.append(self._stack.enter_context(committing(recording)))
            top.connect(port, sample_sink(recording, antennas.format, recording.note))
        if len(names) > 1:
            self.notes.append("the antennas are recorded in " + " and ".join(names))

    def annotate(self, bursts_s: list[tuple[float, float]], sample_rate: float) -> None:
        """Marks bursts, each a start and a length. `sample_rate` is the recordings'."""
        for start_s, length_s in bursts_s:
            for each in self._recordings:
                each.writer.bursts.append(
                    (round(start_s * sample_rate), round(length_s * sample_rate))
                )

    @property
    def failed(self) -> bool:
        return any(file.failed for file in (*self._files, *self._recordings))


def antenna_names(place: Place | None, antennas: int) -> list[str]:
    """The first antenna has the name itself, and the others -2, -3 ... before its extension."""
    if place is None:
        return []
    name, path = os.fspath(place), Path(place)
    if antennas > 1 and (name == "-" or (path.exists() and not path.is_file())):
        raise ValueError(
            f"--record keeps a file for each of the {antennas} antennas; give a file's name"
        )
    return [name, *(str(path.with_stem(f"{path.stem}-{n}")) for n in range(2, antennas + 1))]
