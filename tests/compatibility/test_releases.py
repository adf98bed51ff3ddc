"""The recordings, profile files and result files that a release stored still open.

Each folder beside this file was made by freeze.py, with the commit that it is named after. It
has only the files that no earlier release has.
"""

import json
import shutil
from pathlib import Path

import pytest
from gnuradio import aerocpm, blocks, gr

from compatibility import freeze
from compatibility.freeze import stored
from helpers import command, read_recording, receive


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


def test_chapter_7_packets_are_read():
    done = command("rx", stored("packets.cs8"), "-o", "-", "--output-format", *freeze.CHAPTER_7)
    assert done.stdout == freeze.PAYLOAD


@pytest.mark.parametrize(
    ("file", "names"),
    [("station.yaml", ["chase", "drone"]), ("scanned.yaml", ["link-1", "link-2"])],
)
def test_a_station_file_decodes_its_band(file, names):
    assert aerocpm.receive(stored("band.sigmf-meta"), "links", station=stored(file)).complete
    received = [Path("links", f"{name}.bin").read_bytes() for name in names]
    assert received == list(freeze.STATION_PAYLOADS.values())


@pytest.mark.parametrize(("channel", "link"), [(2, "chase"), (3, "drone")])
def test_a_station_s_chapter_10_file_is_read(channel, link):
    source = aerocpm.chapter10_source(str(stored("station.ch10")), channel)
    assert bytes_from(source) == freeze.STATION_PAYLOADS[link]


def test_a_station_s_statistics_keep_their_keys():
    band, station = stored("band.sigmf-meta"), stored("station.yaml")
    aerocpm.receive(band, "a.ch10", station=station, stats_file="a.json")
    now, released = json.loads(Path("a.json").read_text()), document("station.json")
    assert now.keys() >= released.keys()
    for name, link in released["links"].items():
        assert now["links"][name].keys() >= link.keys()
        assert now["links"][name]["frames_ok"] == link["frames_ok"] > 0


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
