# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain sample files, which a receiver reads itself on its own threads.

Through the scheduler the samples would cost one more copy, and one thread would read them all. The
receiver takes only whole chunks, and stops at any trouble. The ordinary source then goes on from
there, so a file's end and its errors are met in one place.
"""

from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from .blocks import BUFFER_ITEMS, PATIENCE_S, stream_source
from .recordings import Reader


class _remainder_source(stream_source):
    """Waits while the receiver reads the file, and then gives the rest of the file."""

    def __init__(self, reader: Reader, receiver_block: Any, item: Any) -> None:
        super().__init__(reader, item)
        self._recording, self._receiver = reader, receiver_block
        self._waits = False

    def rewind(self) -> None:
        self._recording.rewind()
        self._waits = True

    def _follow(self, patience_s: float) -> None:
        self._given, finished = self._receiver.wait_for_files(patience_s)
        self._recording.move_to(self._given)
        self._waits = not finished
        self._captures = deque(self._recording.captures if finished and not self._given else ())

    def _read(self, out: np.ndarray) -> int | None:
        if self._waits:
            self._follow(PATIENCE_S)
        return None if self._waits else super()._read(out)

    def stop(self) -> bool:
        if self._waits:
            self._follow(0)
        return True


class DirectReading:
    """Connect `sources` to the receiver's inputs, and call `begin` before each run.

    `item` is the type of those inputs.
    """

    def __init__(self, readers: Sequence[Reader], receiver_block: Any, item: Any) -> None:
        self._readers, self._receiver = readers, receiver_block
        self.sources = [_remainder_source(reader, receiver_block, item) for reader in readers]
        receiver_block.set_min_output_buffer(0, 2 * BUFFER_ITEMS)
        for reader in readers:
            reader.read_excerpt()

    @staticmethod
    def can_take(readers: Sequence[Reader]) -> bool:
        return bool(readers) and all(reader.plain_file for reader in readers)

    def begin(self) -> None:
        for source in self.sources:
            source.rewind()
        files = [reader.plain_file for reader in self._readers]
        starts = [(each.seconds, each.fraction) for each in self._readers[0].captures]
        self._receiver.read_files(files, next(iter(starts), None))
