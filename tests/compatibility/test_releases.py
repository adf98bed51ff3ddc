"""What was stored with a release still opens, and what was written against it still works.

Each folder beside this file was made by freeze.py, with the commit that it is named after. It
has only the files that no earlier release has.
"""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm, blocks, gr

from compatibility import freeze, interface
from compatibility.freeze import stored
from helpers import command, read_recording, receive, transmit

# Version 0.1.0 left the taps of a given pulse out of the coding id.
SENT_OTHERWISE_NOW = {"own.sigmf-meta"}


def document(name):
    return json.loads(stored(name).read_text())


@pytest.fixture(autouse=True)
def own_profiles(here):
    for name in (*freeze.PROFILE_FILES, *freeze.PRINTED_PROFILES):
        shutil.copy(stored(name), here)


def bytes_from(*chain):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(*chain, sink)
    top.run()
    return bytes(sink.data())


@pytest.mark.slow
@pytest.mark.parametrize("file", freeze.RECORDINGS)
def test_a_recording_decodes(file):
    recording, source = freeze.RECORDINGS[file], aerocpm.recording_source(str(stored(file)))
    assert bytes_from(source, aerocpm.receiver(recording.link())) == recording.payload


def test_packed_packets_come_apart():
    packets, stats = receive(read_recording(stored("packed.cs8")), sample_rate=2e6, packets=True)
    assert (packets, stats.frames_ok) == (freeze.PACKETS, 2)


def test_fill_is_known_as_such():
    _, stats = receive(read_recording(stored("continuous.cs8")), sample_rate=200e3)
    assert stats.idle_segments > 0
    assert stats.frames_lost == 0


@pytest.mark.parametrize(
    "file",
    [
        file
        for file, recording in freeze.RECORDINGS.items()
        if not recording.option and file not in SENT_OTHERWISE_NOW
    ],
)
def test_a_recording_is_sent_the_same_again(file):
    recording, released = freeze.RECORDINGS[file], read_recording(stored(file)).view(np.float32)
    now = 0.4 * transmit(recording.payload, recording.link()).view(np.float32)
    np.testing.assert_allclose(now.clip(-1, 1), released, atol=2 / 128)


@pytest.mark.parametrize(("name", "released"), document("samples.json").items())
def test_a_profile_sends_the_same_samples(name, released):
    """These are enough of a long transmission to show any change in it, within rounding."""
    samples = transmit(freeze.PAYLOAD * 150, name)
    chosen = samples[np.linspace(0, len(samples) - 1, 24).astype(int)]
    assert [len(samples), *chosen.view(np.float32)] == pytest.approx(released, abs=0.004, rel=0)


@pytest.mark.parametrize("file", ["throughput.ch10", "framed.ch10"])
def test_a_chapter_10_file_is_read(file):
    source = aerocpm.chapter10_source(str(stored(file)), 2)
    assert bytes_from(source) == freeze.PCM_FRAMES
    assert (source.bit_rate, source.packets_damaged(), source.packets_missing()) == (500e3, 0, 0)


@pytest.mark.parametrize(
    ("file", "bits"),
    [("uncoded.dqe", freeze.PCM_FRAMES.ljust(512, b"\0")), ("ldpc.dqe", freeze.LDPC_BLOCKS[1024])],
    ids=["uncoded", "ldpc"],
)
def test_a_dqe_file_is_read(file, bits):
    source = blocks.vector_source_b(list(stored(file).read_bytes()))
    assert bytes_from(source, aerocpm.best_source_selector(1, "bytes", 0)) == bits


@pytest.mark.slow
@pytest.mark.parametrize("file", freeze.SWEEPS)
def test_an_unfinished_sweep_is_taken_up(file):
    released = document(file)
    first, second = released["points"]
    marked = first | {"iterations": 1}  # which a new run of that point would not give
    Path(file).write_text(json.dumps(released | {"complete": False, "points": [marked]}))
    assert "resuming after" in command(*freeze.SWEEPS[file], "--json", file).stderr
    resumed = json.loads(Path(file).read_text())
    assert resumed["points"][0] == pytest.approx(marked)
    # Other instruction sets round the noise differently.
    assert resumed["points"][1]["fer"] == pytest.approx(second["fer"], rel=0.1)
    assert all(
        resumed[key] == value for key, value in released.items() if key not in ("points", "version")
    )


@pytest.mark.slow
@pytest.mark.parametrize(("stats", "log"), freeze.STATISTICS)
def test_statistics_keep_their_keys_and_meanings(stats, log):
    recording, *options = freeze.STATISTICS[stats, log]
    done = command(
        *freeze.reception(recording, *options), "-o", "-", "--stats", stats, "--log", log
    )
    assert done.stdout == freeze.RECORDINGS[recording].payload
    now, released = json.loads(Path(stats).read_text()), document(stats)
    exact = {key: value for key, value in released.items() if not isinstance(value, float | list)}
    assert now.keys() >= released.keys()
    assert {key: now[key] for key in exact} == exact
    assert {key: type(now[key]) for key in released} == {
        key: type(value) for key, value in released.items()
    }
    last_line = Path(log).read_text().splitlines()[-1]
    assert json.loads(last_line).keys() >= document(log).keys()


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
    """The changelog has the defaults that now follow the input, or GRC's samp_rate."""
    changed = re.compile(
        r"python channel_spec\.(sample_rate|signal_power)|c\+\+ specs\.h: struct channel_spec"
        r"|grc aerocpm_\w+\.(sample_rate|signal_power)"
    )
    broken = breaks(document("interface.json"), interface.listing(Path(__file__).parents[2]))
    assert [name for name in broken if not changed.fullmatch(name)] == []


@pytest.mark.parametrize(
    "changed", [{}, {"f": ["b=1", "a"]}, {"f": ["a", "b=2"]}, {"f": ["a", "b=1", "c"]}]
)
def test_a_break_would_be_seen(changed):
    assert breaks({"f": ["a", "b=1"]}, changed) == ["f"]
