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
_MENU = re.compile(r"(- id: profile\n(?:  [ld][^\n]*\n)+)  options: .*?From\s+a\s+file\]\n", re.S)
_WITH_BIT_RATE = re.compile(r"(str\(profile\)\[1:-1\] in )\([^)]*\)")


def _list(key: str, items: list[str]) -> str:
    text = f"{key}: [{', '.join(items)}]"
    return (
        textwrap.fill(
            text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
        )
        + "\n"
    )


def updated(definition: str) -> str:
    names = sorted(aerocpm.profile_names())
    menu = _list("options", [*(f"\"'{name}'\"" for name in names), "file"])
    menu += _list("option_labels", [*names, "From a file"])
    with_bit_rate = tuple(name for name in names if aerocpm.profile(name).offers.bit_stream)
    definition = _MENU.sub(lambda match: match[1] + menu, definition)
    return _WITH_BIT_RATE.sub(lambda match: match[1] + repr(with_bit_rate), definition)


if __name__ == "__main__":
    for path in sorted(FOLDER.glob("*.yml")):
        path.write_text(updated(path.read_text()))
