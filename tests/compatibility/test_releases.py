"""What was stored with a release still opens, and what was written against it still works.

Each folder beside this file was made by freeze.py, with the commit that it is named after.
"""

import json
import shutil
from pathlib import Path

import pytest

from compatibility import freeze, interface
from helpers import command

RELEASE = Path(__file__).parent / "f820a12"


def stored(name):
    return json.loads((RELEASE / name).read_text())


@pytest.fixture(autouse=True)
def own_profile(here):
    shutil.copy(RELEASE / "own.yaml", here)


@pytest.mark.slow
@pytest.mark.parametrize(("file", "profile"), freeze.RECORDINGS.items())
def test_a_recording_decodes(file, profile):
    assert command("rx", RELEASE / file, "-p", profile, "-o", "-").stdout == freeze.PAYLOAD


@pytest.mark.parametrize(("name", "released"), stored("samples.json").items())
def test_a_profile_sends_the_same_samples(name, released):
    assert freeze.fingerprint(name) == pytest.approx(released, abs=0.004, rel=0)


@pytest.mark.slow
def test_an_unfinished_sweep_is_taken_up():
    released = stored("ber.json")
    first, second = released["points"]
    marked = first | {"iterations": 1}  # which a new run of that point would not give
    Path("ber.json").write_text(json.dumps(released | {"complete": False, "points": [marked]}))
    assert "resuming after" in command(*freeze.SWEEP, "--json", "ber.json").stderr
    resumed = json.loads(Path("ber.json").read_text())
    assert resumed["points"][0] == pytest.approx(marked)
    # Other instruction sets round the noise differently.
    assert resumed["points"][1]["fer"] == pytest.approx(second["fer"], rel=0.1)
    assert all(
        resumed[key] == value for key, value in released.items() if key not in ("points", "version")
    )


@pytest.mark.slow
def test_statistics_keep_their_keys_and_meanings():
    files = ("--stats", "stats.json", "--log", "log.jsonl")
    command("rx", RELEASE / "cpm-ofdm.sigmf", "-o", "got", *files)
    now, released = json.loads(Path("stats.json").read_text()), stored("stats.json")
    exact = {key: value for key, value in released.items() if not isinstance(value, float)}
    assert now.keys() >= released.keys()
    assert {key: now[key] for key in exact} == exact
    last_line = Path("log.jsonl").read_text().splitlines()[-1]
    assert json.loads(last_line).keys() >= stored("log.jsonl").keys()


def breaks(released, now):
    """An entry may gain items at its end, if old callers need not give them."""

    def keeps(name):
        old, new = released[name], now[name]
        optional = name.startswith("grc") or "struct" in name
        keywords = {item for item in old if item.startswith("*")}
        old, rest = ([item for item in items if item not in keywords] for items in (old, new))
        added = rest[len(old) :]
        return (
            keywords <= set(new)
            and rest[: len(old)] == old
            and (optional or all("=" in item for item in added))
        )

    return [name for name in released if name not in now or not keeps(name)]


def test_the_public_interface_is_kept():
    assert breaks(stored("interface.json"), interface.listing(Path(__file__).parents[2])) == []


@pytest.mark.parametrize(
    "changed", [{}, {"f": ["b=1", "a"]}, {"f": ["a", "b=2"]}, {"f": ["a", "b=1", "c"]}]
)
def test_a_break_would_be_seen(changed):
    assert breaks({"f": ["a", "b=1"]}, changed) == ["f"]
