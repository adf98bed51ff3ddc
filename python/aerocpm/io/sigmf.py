# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata."""

import json
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

from .. import aerocpm_python as native
from .._text import parse_rate, read_json
from . import sigmf_captures
from .captures import Capture
from .sample_formats import Description, SampleFormat
from .streams import Input, open_input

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


def _count(fields: dict[str, Any], key: str) -> int:
    value = _number(fields, key) or 0
    if not 0 <= value <= 2**53 or value != int(value):
        raise ValueError(f"{key} is {fields[key]}; it must be a whole number from 0 to 2^53")
    return int(value)


def _starts(captures: list[dict[str, Any]], fields: dict[str, Any]) -> list[int]:
    """Each capture's first sample, counted from the file's start."""
    starts = [_count(capture, "core:sample_start") for capture in captures]
    offset = _count(fields, "core:offset")
    return [start - (offset if min(starts) >= offset else 0) for start in starts]


def _captures(
    captures: list[dict[str, Any]], fields: dict[str, Any], name: str
) -> tuple[Capture, ...]:
    """The samples are of use without their times, so a bad one is only left out."""
    times = [str(capture.get("core:datetime") or "") for capture in captures]
    try:
        for text in filter(None, times):
            sigmf_captures.parse_time(text)
    except ValueError:
        example = "2026-01-31T12:00:00.5Z"
        warnings.warn(f"{name}: core:datetime is not like {example}, and is ignored", stacklevel=2)
        times = [""] * len(captures)
    # Where a radio does not tell how many samples it has lost, we write a capture with no time.
    is_ours = str(fields.get("core:recorder")).startswith("gr-aerocpm")
    declared = [
        sigmf_captures.Declared(
            start,
            _count(capture, "core:global_index") if "core:global_index" in capture else None,
            time,
            _number(capture, "core:frequency"),
            is_ours and start > 0 and capture.keys() <= {"core:sample_start", "core:frequency"},
        )
        for capture, start, time in zip(captures, _starts(captures, fields), times, strict=True)
    ]
    declared.sort(key=lambda each: each.sample)
    return sigmf_captures.read(declared, _number(fields, "core:sample_rate") or None)


def _headers(captures: list[dict[str, Any]], fields: dict[str, Any]) -> tuple[tuple[int, int], ...]:
    sizes = [_count(capture, "core:header_bytes") for capture in captures]
    if not any(sizes):
        return ()
    starts = _starts(captures, fields)
    # The first capture's header opens the file, wherever that capture takes effect.
    places = [0 if start == min(starts) else start for start in starts]
    return tuple(sorted(header for header in zip(places, sizes, strict=True) if header[1]))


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
    listed = document.get("captures")
    captures = (
        [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    )
    found = Description(
        SampleFormat.named(datatype),
        _number(fields, "core:sample_rate") or None,
        _number(captures[0], "core:frequency") if captures else None,
        headers=_headers(captures, fields),
        trailing_bytes=_count(fields, "core:trailing_bytes"),
        captures=_captures(captures, fields, name),
    )
    return found, Path(str(fields.get("core:dataset") or "")).name


def parse(file: IO[bytes], name: str) -> tuple[Description, str]:
    """The description, and the name of the data file if that is not the usual one."""
    document = read_json(file, name)
    try:
        return _interpret(document, name)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def open_pair(path: Path) -> tuple[Input, Description]:
    meta, data = pair_of(path)
    with open_input(meta) as file:
        found, dataset = parse(file, str(meta))
    samples = Input(data.with_name(dataset or data.name))
    return samples, found.within(samples.bytes_left(), samples.name)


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
        "captures": list(map(known, sigmf_captures.written(found.captures, found.sample_rate))),
        "annotations": [
            {"core:sample_start": start, "core:sample_count": count, "core:label": "burst"}
            for start, count in sorted(bursts)
        ],
    }
    return (json.dumps(document, indent=2) + "\n").encode()
