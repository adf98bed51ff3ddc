# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives: tar, compressed or not, and zip. Nothing is unpacked to disk."""

import lzma
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import IO

from . import sigmf
from .sample_formats import Description
from .streams import Input, open_input

_ENDINGS = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
_BLOCK = 512


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS)


def _members(path: Path) -> tuple[dict[str, int], Callable[[str], IO[bytes] | None]]:
    """The members' sizes by name, and a function that opens one."""
    open_input(path).close()
    if path.suffix.lower() == ".zip":
        zipped = zipfile.ZipFile(path)
        return {each.filename: each.file_size for each in zipped.infolist()}, zipped.open
    archive = tarfile.open(path)  # noqa: SIM115 - it stays open while its member is read
    return {each.name: each.size for each in archive.getmembers()}, archive.extractfile


def open_archive(path: Path) -> tuple[Input, Description]:
    try:
        sizes, extract = _members(path)
        members = map(PurePosixPath, sizes)
        metas = [m for m in members if m.suffix == sigmf.META and not m.name.startswith("._")]
        if len(metas) != 1:
            raise ValueError(f"{path} holds {len(metas)} recordings; unpack it and name one")
        names = {PurePosixPath(name): name for name in sizes}
        if not (meta := extract(names[metas[0]])):
            raise KeyError
        found, dataset = sigmf.parse(meta, str(path))
        usual = metas[0].with_suffix(sigmf.DATA)
        name = names.get(usual.with_name(dataset or usual.name)) or names[usual]
        if not (data := extract(name)):
            raise KeyError
    except (*_DAMAGE, KeyError):
        raise ValueError(f"{path} is not a whole SigMF archive; copy it again") from None
    return Input(path, member=data, damage=_DAMAGE), found.within(sizes[name], str(path))


def member_header(archive: Path, suffix: str, size: int) -> bytes:
    """A tar header of fixed length, so that it can be rewritten in place."""
    member = tarfile.TarInfo(f"{archive.stem}/{archive.stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    # SigMF asks for POSIX.1-2001, which holds sizes from 8 GiB on in an extended header. A
    # smaller member has a comment of the same length there.
    member.pax_headers = (
        {"size": f"{size:020}"} if size >= 8**11 else {"comment": "SigMF dataset".ljust(17)}
    )
    return member.tobuf(tarfile.PAX_FORMAT)


def trailer(archive: Path, data_size: int, metadata: bytes) -> bytes:
    """The end of the archive: the samples' padding, the metadata and tar's end blocks."""
    header = member_header(archive, sigmf.META, len(metadata))
    return (
        bytes(-data_size % _BLOCK) + header + metadata + bytes(-len(metadata) % _BLOCK + 2 * _BLOCK)
    )
