# SPDX-License-Identifier: GPL-3.0-or-later
"""The package's types, as a user's type checker sees them."""

import ast
import re
import runpy
from pathlib import Path

import pytest
from gnuradio import aerocpm
from mypy import api

PROGRAM = """\
from gnuradio import aerocpm

result = aerocpm.demodulate(aerocpm.modulate(b"abc"))
size: int = len(result.payload) + aerocpm.cpm_spec(order=4).h_denominator
aerocpm.receive("a.cf32", "b", threads="two")
aerocpm.cpm_spec(pulse_length=1.5)
aerocpm.interleaver(length=8, sead=2)
text: str = result.payload
"""


def outline(text):
    """The names of the classes, their fields, their methods and those methods' arguments."""
    named = ast.ClassDef | ast.FunctionDef | ast.arg | ast.AnnAssign
    nodes = (node for node in ast.walk(ast.parse(text)) if isinstance(node, named))
    return sorted(getattr(n, "name", None) or getattr(n, "arg", None) or n.target.id for n in nodes)


def test_the_stubs_follow_the_bindings():
    tool = runpy.run_path(Path(__file__).parents[2] / "tools" / "update_stubs.py")
    assert outline(tool["STUBS"].read_text()) == outline(tool["stubs"]()), "run update_stubs.py"


@pytest.mark.slow
def test_a_type_checker_finds_a_users_mistakes(here):
    assert Path(aerocpm.__file__).with_name("py.typed").exists()
    (here / "program.py").write_text(PROGRAM)
    report = api.run(["--cache-dir=/dev/null", "program.py"])[0]
    assert re.findall(r"program.py:(\d+): error", report) == ["5", "6", "7", "8"], report
