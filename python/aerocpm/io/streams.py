# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from and to files and pipes, with errors that name the file."""

import errno
import os
import select
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

PIPE = "-"


def _named(error: OSError, name: str, verb: str) -> OSError:
    return OSError(error.errno, f"cannot {verb} {name}: {error.strerror or error}")


class _Stream:
    _file: FileIO

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()


class Input(_Stream):
    """A file or, for "-", standard input. Or a `member` of an archive, which may raise `damage`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        member: Any = None,
        damage: tuple[type[Exception], ...] = (),
    ) -> None:
        piped = os.fspath(path) == PIPE
        self.name = "standard input" if piped else os.fspath(path)
        self._damage = damage
        try:
            self._file = member or FileIO(0 if piped else path, "rb", closefd=not piped)
        except OSError as error:
            raise _named(error, self.name, "read") from None
        self.is_file = bool(member) or stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)

    def read_into(self, buffer: np.ndarray, patience_s: float | None = None) -> int | None:
        """The number of bytes read: 0 at the end, and None if none came in time."""
        try:
            if not self.is_file and not select.select([self._file], [], [], patience_s)[0]:
                return None
            return self._file.readinto(buffer.data)
        except OSError as error:
            raise _named(error, self.name, "read") from None
        except self._damage as error:
            raise OSError(errno.EIO, f"cannot read {self.name}: it is damaged ({error})") from None

    def read(self, count: int) -> bytes:
        """Fewer only at the end."""
        buffer, filled = np.empty(count, np.uint8), 0
        while filled < count and (got := self.read_into(buffer[filled:])) != 0:
            filled += got or 0
        return buffer[:filled].tobytes()

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        return self._file.seek(offset, whence)

    def bytes_left(self) -> int | None:
        """None for a pipe. Not for an archive's member."""
        return os.fstat(self._file.fileno()).st_size - self._file.tell() if self.is_file else None

    def peek(self, ahead: int, count: int) -> bytes:
        return os.pread(self._file.fileno(), count, self._file.tell() + ahead)


class Output(_Stream):
    """A file or, for "-", standard output.

    A file that exists stays as it was until `commit`, and `discard` leaves it so. A new file
    is written in place, so that it can be read as it grows.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        piped = os.fspath(path) == PIPE
        self.name = "standard output" if piped else os.fspath(path)
        self._target = Path(os.path.realpath(path))
        self._own: Path | None = None
        """The file that this made, and that `discard` removes."""
        try:
            self._file = FileIO(
                sys.stdout.fileno() if piped else self._open(Path(path)), "wb", closefd=not piped
            )
        except OSError as error:
            raise _named(error, self.name, "write") from None

    def _open(self, path: Path) -> int:
        if not path.exists():
            self._own = self._target
            return os.open(path, os.O_WRONLY | os.O_CREAT, 0o666)
        existing = os.open(path, os.O_WRONLY)
        status = os.fstat(existing)
        if not stat.S_ISREG(status.st_mode):
            return existing
        os.close(existing)
        descriptor, name = tempfile.mkstemp(".part", ".aerocpm-", self._target.parent)
        os.fchmod(descriptor, stat.S_IMODE(status.st_mode))
        self._own = Path(name)
        return descriptor

    def write(self, data: Any) -> None:
        rest = memoryview(data).cast("B")
        try:
            while rest:
                written = self._file.write(rest)
                if written is None:  # a pipe that its other user made non-blocking
                    select.select([], [self._file], [])
                rest = rest[written:]
        except OSError as error:
            raise _named(error, self.name, "write") from None

    def rewrite_start(self, data: bytes) -> None:
        """For a header that holds a size. A pipe keeps the one that it got."""
        if self._file.seekable():
            os.pwrite(self._file.fileno(), data, 0)

    def commit(self) -> None:
        """Puts the file in its place. Writing may go on."""
        if self._own:
            self._own.replace(self._target)
            self._own = None

    def discard(self) -> None:
        """Gives up. What was written to a new file is kept."""
        if self._own and (self._own != self._target or self._own.stat().st_size == 0):
            self._own.unlink()
        self._own = None


_Product = TypeVar("_Product", bound="Committable")


class Committable(Protocol):
    def commit(self) -> None: ...
    def discard(self) -> None: ...


@contextmanager
def committing(output: _Product) -> Iterator[_Product]:
    """Commits the output if the block succeeds, and discards it otherwise."""
    try:
        yield output
    except BaseException:
        output.discard()
        raise
    output.commit()
