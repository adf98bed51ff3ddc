# SPDX-License-Identifier: GPL-3.0-or-later
"""`rx`'s statistics, log and recording. Their failure is reported, and never costs the payload."""

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..io.recordings import Writer
from ..io.streams import Output
from .common import say

_ROOM_BYTES = 1 << 20
"""What a recording gives back at a time, when its disk is full."""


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

    def commit(self) -> None:
        if self.failed or not self._attempt(self.output.commit):
            self.discard()

    def discard(self) -> None:
        self.output.discard()


class SideRecording(SideFile):
    """One antenna's samples. It ends early, as a whole recording, when its disk is full."""

    def __init__(self, writer: Writer) -> None:
        super().__init__(writer.data)
        self.writer = writer
        self._lock = threading.Lock()

    def write(self, data: bytes | np.ndarray) -> None:
        with self._lock:
            if not self.failed and not self._attempt(lambda: self.writer.write(np.asarray(data))):
                self.writer.shorten(0)

    def make_room(self) -> bool:
        """Ends it, and gives up its last samples. Says whether there were any."""
        with self._lock:
            self._fail(f"the disk is full, so {self.output.name} ends early")
            return self.writer.shorten(_ROOM_BYTES)

    def commit(self) -> None:
        while not self._attempt(self.writer.commit):
            if not self.make_room():
                self.discard()
                return

    def discard(self) -> None:
        self.writer.discard()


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
