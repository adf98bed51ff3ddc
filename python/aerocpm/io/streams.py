# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from and to files and pipes, with errors that name the file."""

import errno
import os
import select
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import IO, Any, Protocol, TypeVar

import numpy as np

PIPE = "-"


def _named(error: OSError, name: str, verb: str) -> OSError:
    return OSError(error.errno, f"cannot {verb} {name}: {error.strerror or error}")


class _ProtectedInputs:
    """The files that a command has opened for reading, whatever they were called."""

    def __init__(self) -> None:
        self.enabled = False
        """A program that lives longer than a command may well read a file and later replace it."""
        self._names: dict[tuple[int, int], str] = {}

    def add(self, descriptor: int, name: str) -> None:
        status = os.fstat(descriptor)
        if self.enabled and stat.S_ISREG(status.st_mode):
            self._names[status.st_dev, status.st_ino] = name

    def check(self, status: os.stat_result, output: str) -> None:
        if name := self._names.get((status.st_dev, status.st_ino)):
            which = "an input" if name == output else f"the input {name}"
            raise ValueError(f"{output} is also {which}, which would be overwritten; name another")


protected_inputs = _ProtectedInputs()


def open_input(path: Path) -> IO[bytes]:
    """For an input that is read whole."""
    file = path.open("rb")
    protected_inputs.add(file.fileno(), str(path))
    return file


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
        self.descriptor = self._file.fileno() if self.is_file and not member else None
        """Of a file that can be read at any place."""
        if not member:
            protected_inputs.add(self._file.fileno(), self.name)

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
        try:
            return self._file.seek(offset, whence)
        except self._damage as error:
            raise OSError(errno.EIO, f"cannot read {self.name}: it is damaged ({error})") from None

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
        self.make_room: Callable[[], bool] = lambda: False
        """Called when the disk is full. If it has freed some space, the write is tried again."""
        try:
            if piped or Path(path).exists():
                protected_inputs.check(os.stat(sys.stdout.fileno() if piped else path), self.name)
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
        while rest:
            try:
                written = self._file.write(rest)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT) and self.make_room():
                    continue
                raise _named(error, self.name, "write") from None
            if written is None:  # a pipe that its other user made non-blocking
                select.select([], [self._file], [])
            rest = rest[written:]

    def truncate(self, size: int) -> bool:
        """Writing goes on from there. False for a pipe or a device."""
        if not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return False
        self._file.seek(self._file.truncate(size))
        return True

    def shares_disk_with(self, other: "Output") -> bool:
        return os.fstat(self._file.fileno()).st_dev == os.fstat(other._file.fileno()).st_dev

    def rewrite_start(self, data: bytes) -> None:
        """For a header that holds a size. A pipe keeps the one that it got."""
        if self._file.seekable():
            os.pwrite(self._file.fileno(), data, 0)

    def commit(self) -> None:
        """Puts the file in its place. Writing may go on."""
        if self._own:
            self._own.replace(self._target)
            self._own = None

    def keep_existing(self) -> None:
        """Nothing worth keeping was written, so a file that existed stays even after `commit`."""
        if self._own != self._target:
            self.discard()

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
