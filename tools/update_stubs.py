# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stubs of the public C++ classes, from the signatures that pybind11 documents.

./run exec python3 tools/update_stubs.py
"""

import re
from collections.abc import Iterator
from pathlib import Path

from gnuradio import aerocpm
from gnuradio.aerocpm import aerocpm_python as native

STUBS = Path(__file__).parents[1] / "python" / "aerocpm" / "aerocpm_python.pyi"
HEAD = """\
# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/update_stubs.py.
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

version: str

def __getattr__(name: str) -> Any: ...  # The names that the package does not export.
"""
PUBLIC = {
    name: each
    for name, each in sorted(vars(native).items())
    if name in aerocpm.__all__ and vars(aerocpm)[name] is each
}


def annotation(text: str, is_argument: bool) -> str:
    text = re.sub(
        r"gnuradio\.aerocpm\.aerocpm_python\.(\w+)",
        lambda m: m[1] if m[1] in PUBLIC else "Any",
        text,
    )
    if re.search(r"::|Union|Tuple|Optional", text):
        return "Any"
    return text.replace("List[", "Sequence[" if is_argument else "list[")


def function(name: str, doc: str) -> str:
    signature = re.sub(r"\(\*\*\{.*?\}\)", "", doc.partition("\n")[0])  # A record as a default.
    # pybind11 3 names protocols where pybind11 2 names the types.
    signature = re.sub(
        r"typing\.Supports(\w+)( \| typing\.Supports\w+)*", lambda m: m[1].lower(), signature
    ).replace("collections.abc.", "")
    listed, _, result = signature.partition("(")[2].rpartition(") -> ")
    arguments = [
        "self" if key == "self" else f"{key}: {annotation(kind, True)}{' = ...' if default else ''}"
        for key, kind, default in re.findall(r"(\w+): ([\w.\[\]]+)( = )?", listed)
    ]
    return f"def {name}({', '.join(arguments)}) -> {annotation(result, False)}: ..."


def members(kind: type) -> Iterator[str]:
    ours = [base for base in reversed(kind.__mro__) if base.__module__ == native.__name__]
    found = {key: value for base in ours for key, value in vars(base).items()}
    fields = {
        key: value.fget.__doc__.partition(" -> ")[2].strip()
        for key, value in found.items()
        if isinstance(value, property)
    }
    yield from (f"{key}: {annotation(text, False)}" for key, text in fields.items())
    if fields:
        keywords = (f"{key}: {annotation(text, True)} = ..." for key, text in fields.items())
        yield f"def __init__(self, *, {', '.join(keywords)}) -> None: ..."
        yield "def as_dict(self) -> dict[str, Any]: ..."
        return
    for key, value in found.items():
        if key == "__init__" or not key.startswith("_"):
            yield function(key, value.__doc__)


def stubs() -> str:
    lines = [HEAD]
    for name, value in PUBLIC.items():
        if isinstance(value, type):
            lines.append(f"class {name}{'' if hasattr(value, 'as_dict') else '(gr.block)'}:")
            lines += [f"    {line}" for line in members(value)]
        else:
            lines.append(function(name, value.__doc__))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    STUBS.write_text(stubs())
    print(f"now run: ruff format {STUBS}")
