# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from .. import aerocpm_python as native
from .._text import parse_rate, read_text_from
from .formats import Description, SampleFormat
from .streams import Input

META, DATA = ".sigmf-meta", ".sigmf-data"


def is_pair(path: Path) -> bool:
    return path.suffix.lower() in (META, DATA)


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata's path and the data's, from either."""
    meta, data = (META.upper(), DATA.upper()) if path.suffix.isupper() else (META, DATA)
    return (
        path if path.suffix.lower() == META else path.with_suffix(meta),
        path if path.suffix.lower() == DATA else path.with_suffix(data),
    )


def _number(fields: dict[str, Any], key: str) -> float | None:
    try:
        return None if fields.get(key) is None else parse_rate(str(fields[key]))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _interpret(document: Any, name: str) -> tuple[Description, str]:
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict) or "core:datatype" not in fields:
        raise ValueError("it has no global core:datatype, so it is not SigMF metadata")
    datatype, channels = str(fields["core:datatype"]).strip(), _number(fields, "core:num_channels")
    if datatype.startswith("r") and channels == 2:
        warnings.warn(f"{name} has two real channels, which were read as I and Q", stacklevel=2)
        datatype = "c" + datatype[1:]
    elif channels not in (None, 1):
        raise ValueError(f"it has {channels:g} channels; give each a recording of its own")
    captures = document.get("captures")
    first = captures[0] if isinstance(captures, list) and captures else {}
    first = first if isinstance(first, dict) else {}
    found = Description(
        SampleFormat.named(datatype),
        _number(fields, "core:sample_rate") or None,
        _number(first, "core:frequency"),
        header_bytes=int(_number(first, "core:header_bytes") or 0),
    )
    return found, Path(str(fields.get("core:dataset") or "")).name


def parse(file: IO[bytes], name: str) -> tuple[Description, str]:
    """Also gives the name of the data file, if that is not the usual one."""
    try:
        return _interpret(json.loads(read_text_from(file, name)), name)
    except json.JSONDecodeError as error:
        raise ValueError(f"{name} is not valid JSON at line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def open_pair(path: Path) -> tuple[Input, Description]:
    meta, data = pair_of(path)
    with meta.open("rb") as file:
        found, dataset = parse(file, str(meta))
    return Input(data.with_name(dataset or data.name)), found


def metadata(found: Description, note: str, bursts: Iterable[tuple[int, int]]) -> bytes:
    def known(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in fields.items() if value not in (None, "")}

    document = {
        "global": known(
            {
                "core:datatype": found.format.datatype,
                "core:version": "1.0.0",
                "core:sample_rate": found.sample_rate,
                "core:recorder": f"gr-aerocpm {native.version}",
                "core:description": note,
            }
        ),
        "captures": [known({"core:sample_start": 0, "core:frequency": found.frequency_hz})],
        "annotations": [
            {"core:sample_start": start, "core:sample_count": count, "core:label": "burst"}
            for start, count in sorted(bursts)
        ],
    }
    return (json.dumps(document, indent=2) + "\n").encode()
