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
from .formats import Description
from .streams import Input

_ENDINGS = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
_BLOCK = 512


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith(_ENDINGS)


def _members(path: Path) -> tuple[list[str], Callable[[str], IO[bytes] | None]]:
    if path.suffix.lower() == ".zip":
        zipped = zipfile.ZipFile(path)
        return zipped.namelist(), zipped.open
    archive = tarfile.open(path)  # noqa: SIM115 - it stays open while its member is read
    return archive.getnames(), archive.extractfile


def open_archive(path: Path) -> tuple[Input, Description]:
    try:
        names, extract = _members(path)
        members = map(PurePosixPath, names)
        metas = [m for m in members if m.suffix == sigmf.META and not m.name.startswith("._")]
        if len(metas) != 1:
            raise ValueError(f"{path} holds {len(metas)} recordings; unpack it and name one")
        paths = {PurePosixPath(name): name for name in names}
        meta, data = (extract(paths[metas[0].with_suffix(s)]) for s in (sigmf.META, sigmf.DATA))
        if not meta or not data:
            raise KeyError
        found, _ = sigmf.parse(meta, str(path))
    except (*_DAMAGE, KeyError):
        raise ValueError(f"{path} is not a whole SigMF archive; copy it again") from None
    return Input(path, member=data, damage=_DAMAGE), found


def member_header(archive: Path, suffix: str, size: int) -> bytes:
    """Its length does not depend on the size, so it can be rewritten."""
    member = tarfile.TarInfo(f"{archive.stem}/{archive.stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    return member.tobuf(tarfile.GNU_FORMAT)


def trailer(archive: Path, data_size: int, metadata: bytes) -> bytes:
    """What follows the samples."""
    header = member_header(archive, sigmf.META, len(metadata))
    return (
        bytes(-data_size % _BLOCK) + header + metadata + bytes(-len(metadata) % _BLOCK + 2 * _BLOCK)
    )
