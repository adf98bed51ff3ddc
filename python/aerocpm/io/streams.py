# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes from and to files and pipes, with errors that name the file."""

import errno
import os
import select
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
        self.has_shrunk = False
        """The file ended before the size that it had when it was opened."""
        self._size = 0 if self.descriptor is None else os.fstat(self.descriptor).st_size
        self._previewed, self._is_abandoned = b"", False
        if not member:
            protected_inputs.add(self._file.fileno(), self.name)

    def read_into(self, buffer: np.ndarray, patience_s: float | None = None) -> int | None:
        """The number of bytes read: 0 at the end, and None if none came in time."""
        if self._previewed or self._is_abandoned:
            part, self._previewed = self._previewed[: len(buffer)], self._previewed[len(buffer) :]
            buffer[: len(part)] = np.frombuffer(part, np.uint8)
            return len(part)
        try:
            if not self.is_file and not select.select([self._file], [], [], patience_s)[0]:
                return None
            count = self._file.readinto(buffer.data)
            if count == 0 and len(buffer) and self.descriptor is not None:
                self.has_shrunk |= (
                    max(self._file.tell(), os.fstat(self.descriptor).st_size) < self._size
                )
            return count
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

    def preview(self, count: int, patience_s: float | None) -> bytes:
        """The next bytes, which stay to be read. Fewer if a pipe does not bring them in time."""
        if self.descriptor is not None:
            return self.peek(0, count)
        try:
            while (
                len(self._previewed) < count and select.select([self._file], [], [], patience_s)[0]
            ):
                if not (part := self._file.read(count - len(self._previewed))):
                    break
                self._previewed += part
        except KeyboardInterrupt:  # A signal ends the input, as it does later.
            self._is_abandoned = True
        return self._previewed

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

    def replace_content(self, data: bytes) -> None:
        """With longer content. On a full disk the old stays. A pipe keeps what it got."""
        descriptor = self._file.fileno()
        if not stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
            return
        try:
            self.write(b" " * (len(data) - status.st_size))
        except OSError:
            self.truncate(status.st_size)
            raise
        self.rewrite_start(data)
        self.truncate(len(data))

    def free_bytes(self) -> int | None:
        """On its disk. None for a pipe or a device."""
        if not stat.S_ISREG(os.fstat(self._file.fileno()).st_mode):
            return None
        disk = os.fstatvfs(self._file.fileno())
        return disk.f_bavail * disk.f_frsize if disk.f_blocks else None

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

    def salvage(self) -> str | None:
        """Gives up, but keeps what was written, beside a file that existed. Returns where."""
        kept = self._own
        if not kept or kept.stat().st_size == 0:
            self.discard()
            return None
        self._own = None
        if kept == self._target:
            return self.name
        visible = self._target.with_stem(self._target.stem + "-partial")
        with suppress(OSError):
            kept = kept if visible.exists() else kept.rename(visible)
        return str(kept)


class PartlyWrittenError(OSError):
    """A failure after some output. The message says where that is."""


_Product = TypeVar("_Product", bound="Committable")


class Committable(Protocol):
    def commit(self) -> None: ...
    def discard(self) -> None: ...
    def salvage(self) -> str | None: ...


@contextmanager
def committing(output: _Product) -> Iterator[_Product]:
    """Commits the output if the block succeeds. After a system error, what came is kept."""
    try:
        yield output
    except (OSError, RuntimeError, MemoryError) as error:
        if kept := output.salvage():
            cause = getattr(error, "strerror", None) or str(error) or "there is not enough memory"
            raise PartlyWrittenError(f"{cause}; what came before that is in {kept}") from None
        raise
    except BaseException:
        output.discard()
        raise
    output.commit()
