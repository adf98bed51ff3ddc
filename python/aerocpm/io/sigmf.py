# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import aerocpm_python as native
from .._text import parse_rate, read_text
from .formats import SampleFormat

_META, _DATA = ".sigmf-meta", ".sigmf-data"


@dataclass(frozen=True)
class Description:
    """Where a recording's samples are, and what is known of them."""

    data: Path
    format: SampleFormat
    sample_rate: float | None = None
    frequency_hz: float | None = None
    header_bytes: int = 0


def is_pair(path: Path) -> bool:
    return path.suffix.lower() in (_META, _DATA)


def pair_of(path: Path) -> tuple[Path, Path]:
    """The metadata's path and the data's, from either."""
    meta, data = (_META.upper(), _DATA.upper()) if path.suffix.isupper() else (_META, _DATA)
    return (
        path if path.suffix.lower() == _META else path.with_suffix(meta),
        path if path.suffix.lower() == _DATA else path.with_suffix(data),
    )


def _number(fields: dict[str, Any], key: str) -> float | None:
    try:
        return None if fields.get(key) is None else parse_rate(str(fields[key]))
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


def _interpret(document: Any, data: Path) -> Description:
    fields = document.get("global") if isinstance(document, dict) else None
    if not isinstance(fields, dict) or "core:datatype" not in fields:
        raise ValueError("it has no global core:datatype, so it is not SigMF metadata")
    if _number(fields, "core:num_channels") not in (None, 1):
        raise ValueError(f"it has {fields['core:num_channels']} channels; give one to a recording")
    captures = document.get("captures")
    first = captures[0] if isinstance(captures, list) and captures else {}
    first = first if isinstance(first, dict) else {}
    if fields.get("core:dataset"):
        data = data.with_name(Path(str(fields["core:dataset"])).name)
    return Description(
        data,
        SampleFormat.named(str(fields["core:datatype"]).strip()),
        _number(fields, "core:sample_rate") or None,
        _number(first, "core:frequency"),
        int(_number(first, "core:header_bytes") or 0),
    )


def read(path: Path) -> Description:
    meta, data = pair_of(path)
    try:
        return _interpret(json.loads(read_text(meta)), data)
    except json.JSONDecodeError as error:
        raise ValueError(f"{meta} is not valid JSON at line {error.lineno}: {error.msg}") from None
    except ValueError as error:
        raise ValueError(f"{meta}: {error}") from None


def metadata(
    sample_format: SampleFormat, sample_rate: float | None, frequency_hz: float | None, note: str
) -> bytes:
    def known(fields: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in fields.items() if value not in (None, "")}

    document = {
        "global": known(
            {
                "core:datatype": sample_format.datatype,
                "core:version": "1.0.0",
                "core:sample_rate": sample_rate,
                "core:recorder": f"gr-aerocpm {native.version}",
                "core:description": note,
            }
        ),
        "captures": [known({"core:sample_start": 0, "core:frequency": frequency_hz})],
        "annotations": [],
    }
    return (json.dumps(document, indent=2) + "\n").encode()
