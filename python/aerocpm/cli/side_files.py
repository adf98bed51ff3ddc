# SPDX-License-Identifier: GPL-3.0-or-later
"""Statistics, logs and recordings. Their failure is reported, and never costs the payload."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..io.captures import Capture
from ..io.recordings import Writer
from ..io.streams import Output, committing
from .common import say

_MOST_SPARED_BYTES = 1 << 28
"""A recording leaves a quarter of its disk's free space to the other outputs, up to this."""


class SideFile:
    """After a failure it takes no more, and keeps what it has."""

    def __init__(self, output: Output) -> None:
        self.output = output
        self.failed = False

    def _fail(self, cause: object) -> None:
        if not self.failed:
            say(f"aerocpm: {cause}; the payload is not affected")
        self.failed = True

    def _attempt(self, action: Callable[[], None]) -> bool:
        try:
            action()
        except OSError as error:
            self._fail(error.strerror)
            return False
        return True

    def write(self, data: bytes) -> None:
        if not self.failed:
            self._attempt(lambda: self.output.write(data))

    def _say_kept(self, place: str | None) -> None:
        if place:
            say(f"what was written before that is in {place}")

    def commit(self) -> None:
        if self.failed or not self._attempt(self.output.commit):
            self._say_kept(self.output.salvage())

    def discard(self) -> None:
        self.output.discard()

    def salvage(self) -> None:
        self._say_kept(self.output.salvage())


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


def side_file(stack: ExitStack, name: str | None) -> SideFile | None:
    """Opens it now, so that a bad name fails before the work and not after."""
    return None if name is None else stack.enter_context(committing(SideFile(Output(name))))


def antenna_names(name: str | None, antennas: int) -> list[str]:
    """The first antenna has the name itself, and the others -2, -3 ... before its extension."""
    if name is None:
        return []
    path = Path(name)
    if antennas > 1 and (name == "-" or (path.exists() and not path.is_file())):
        raise ValueError(
            f"--record keeps a file for each of the {antennas} antennas; give a file's name"
        )
    return [name, *(str(path.with_stem(f"{path.stem}-{n}")) for n in range(2, antennas + 1))]
