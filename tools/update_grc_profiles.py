# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the built-in profiles into GRC's block definitions.

    ./run exec python3 tools/update_grc_profiles.py

GRC reads its definitions as plain files, also from a checkout, so the result is committed.
"""

import re
import textwrap
from pathlib import Path

from gnuradio import aerocpm

FOLDER = Path(__file__).resolve().parents[1] / "grc"
_MENU = re.compile(r"(- id: profile\n(?:  [ld][^\n]*\n)+)  options: .*?\n(?=- id: )", re.S)


def _list(key: str, items: list[str], indent: str = "  ") -> str:
    text = f"{key}: [{', '.join(items)}]"
    margins = {"initial_indent": indent, "subsequent_indent": indent + "  "}
    return textwrap.fill(text, 100, break_on_hyphens=False, **margins) + "\n"


def _kind(profile: aerocpm.Profile) -> str:
    """A dialog shows the fields that suit `profile.kind`. Only a spread profile takes users."""
    if profile.offers.bit_stream:
        return "unframed"
    return "spread" if profile.spec.carrier == "dft-spread" else "framed"


def updated(definition: str) -> str:
    names = sorted(aerocpm.profile_names())
    menu = _list("options", [*(f"\"'{name}'\"" for name in names), "file"])
    menu += _list("option_labels", [*names, "From a file"])
    kinds = [*(_kind(aerocpm.profile(name)) for name in names), "file"]
    menu += "  option_attributes:\n" + _list("kind", kinds, "    ")
    return _MENU.sub(lambda match: match[1] + menu, definition)


if __name__ == "__main__":
    for path in sorted(FOLDER.glob("*.yml")):
        path.write_text(updated(path.read_text()))
