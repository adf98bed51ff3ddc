# SPDX-License-Identifier: GPL-3.0-or-later
"""Several links from one band. NumPy puts the band together."""

import json
import os
import subprocess
import sys
import threading
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import aerocpm, gr
from gnuradio.aerocpm.io import spool
from gnuradio.aerocpm.io.blocks import ChunkReader, stream_source
from gnuradio.aerocpm.links import band as bands
from gnuradio.aerocpm.links import station_file
from gnuradio.aerocpm.station.counters import Counters
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from helpers import (
    command,
    isolated,
    noise,
    payload,
    read_chapter10,
    shared_file,
    transmit,
    write_recording,
)

pytestmark = pytest.mark.usefixtures("here")

RATE, CENTRE_HZ = 8e6, 2.25e9
FRAMES = {"sync_word": "FE6B2840", "frame_bits": 512}
LINKS = [
    {"name": "chase", "offset": -2.9e6, "profile": "pcm-fm", "bit_rate": 5e5, **FRAMES},
    {"name": "tanker", "offset": -1.1e6, "profile": "soqpsk-tg", "bit_rate": 8e5, **FRAMES},
    {"name": "drone", "offset": 0.9e6, "profile": "cpm-ofdm-r23", "sample_rate": 1.9e6},
    {"name": "rocket", "offset": 3e6, "profile": "soqpsk-ldpc-1024-r12", "bit_rate": 2.5e5},
]
NAMES = [link["name"] for link in LINKS]


def data_of(name):
    """PCM frames that are mostly constant words."""
    seed = NAMES.index(name)
    return b"".join(b"\xfe\x6b\x28\x40" + bytes([n]) + payload(59, seed) for n in range(32))


def raised(samples, rate, offset_hz, band_rate=RATE):
    wide = signal.resample_poly(samples, round(band_rate / 1e4), round(rate / 1e4))
    return wide * np.exp(2j * np.pi * offset_hz / band_rate * np.arange(len(wide)))


@cache
def clean_band():
    band = np.zeros(1_200_000, np.complex64)
    for link, level_db in zip(LINKS, (0, 20, 0, -5), strict=True):
        rates = {key: link[key] for key in ("bit_rate", "sample_rate") if key in link}
        own = aerocpm.profile(link["profile"], **rates)
        wide = raised(transmit(data_of(link["name"]), own), own.sample_rate, link["offset"] + 9e3)
        band[8000 : 8000 + len(wide)] += wide * 10 ** (level_db / 20)
    return band


def heard(seed=0):
    return clean_band() + noise(len(clean_band()), 0.1, seed)


def receive(source, output="out", links=LINKS, **options):
    return aerocpm.receive(source, output, station=links, sample_rate=RATE, **options)


def whole(names=NAMES, folder="out"):
    return all(Path(folder, name + ".bin").read_bytes() == data_of(name) for name in names)


def changed(name, /, **keys):
    return [link | keys if link["name"] == name else link for link in LINKS]


@pytest.mark.slow
def test_a_mix_of_profiles_in_one_pass():
    write_recording("band.sigmf-meta", heard(), sample_rate=RATE)
    links = [{k: v for k, v in each.items() if k != "offset"} for each in LINKS]
    links = [a | {"frequency": CENTRE_HZ + b["offset"]} for a, b in zip(links, LINKS, strict=True)]
    Path("s.yaml").write_text(yaml.safe_dump({"format": 1, "links": links}))
    side = "--stats", "s.json", "--log", "log"
    done = command("rx", "band.sigmf-meta", "--station", "s.yaml", "-o", "out", *side)
    assert whole()
    assert "tanker: received" in done.stderr
    stats = json.loads(Path("s.json").read_text())["links"]
    assert [each["frequency_hz"] for each in stats.values()] == [e["frequency"] for e in links]
    assert [each["cfo_hz"] for each in stats.values()] == pytest.approx([9e3] * 4, abs=300)
    assert stats["chase"]["ebn0_db"] == pytest.approx(10 * np.log10(10 * RATE / 5e5), abs=1)
    assert {json.loads(line)["link"] for line in Path("log").read_text().splitlines()} == set(NAMES)


def test_two_antennas_add_up():
    one, two = (receive([heard(seed) for seed in range(n)]).stats["links"] for n in (1, 2))
    assert whole()
    for name in ("drone", "rocket"):
        assert two[name]["ebn0_db"] - one[name]["ebn0_db"] == pytest.approx(3, abs=1.2)


def test_a_gap_belongs_to_its_own_link_and_keeps_its_time():
    band, chase = heard(), aerocpm.profile("pcm-fm", bit_rate=5e5)
    alone = raised(transmit(data_of("chase"), chase), chase.sample_rate, -2.9e6 + 9e3)
    band[88_000:168_000] -= alone[80_000:160_000]
    result = receive(band)
    assert not result.complete
    assert whole(NAMES[1:])
    (gap,), *others = (each["gaps"] for each in result.stats["links"].values())
    assert (gap["start_s"], gap["duration_s"]) == pytest.approx((0.011, 0.01), abs=1e-3)
    assert not any(others)


def test_a_link_keeps_to_its_frequency_and_its_absence_is_a_loss():
    Path("out").mkdir()
    Path("out/tanker.bin").write_bytes(b"earlier")
    result = receive(heard(), links=changed("tanker", offset=-1.9e6, bit_rate=8e5))
    assert not result.complete
    assert any(line.startswith("tanker: no signal found") for line in result.report)
    assert Path("out/tanker.bin").read_bytes() == b"earlier"
    assert whole(["chase", "drone", "rocket"])


def test_an_absent_link_does_not_get_the_image_of_another():
    links = [LINKS[1], LINKS[1] | {"name": "absent", "offset": 1.1e6}]
    tanker = aerocpm.profile("soqpsk-tg", bit_rate=8e5)
    alone = raised(transmit(data_of("tanker"), tanker), tanker.sample_rate, -1.1e6)
    stats = receive(alone + 0.03j * alone.conj() + noise(len(alone), 1e-5), links=links).stats
    assert stats["links"]["absent"]["bits"] == 0
    assert whole(["tanker"])


@pytest.mark.parametrize("spacing_hz", [1.2e6, 1.3e6, 1.4e6])
def test_a_strong_repetitive_neighbour_on_the_subband_s_edge_is_not_blanked(spacing_hz):
    link = aerocpm.profile("soqpsk-tg", bit_rate=1e6, sample_rate=RATE)
    fill = b"".join(b"\xfe\x6b\x28\x40" + b"\x12\x34\0\0\0\0\xaa\xaa" * 15 for _ in range(30))
    band = 10 * raised(transmit(fill, link), RATE, spacing_hz)
    band += noise(len(band), 0.2)
    wanted = transmit(data_of("tanker"), link)
    band[50_000 : 50_000 + len(wanted)] += wanted
    assert aerocpm.demodulate(band, link, offset_hz=0, **FRAMES).payload == data_of("tanker")


def test_a_link_that_ends_early_is_noted_and_its_neighbour_is_no_interferer():
    link = {"profile": "pcm-fm", "bit_rate": 2e4, **FRAMES}
    sent = transmit(data_of("chase")[:640], "pcm-fm", bit_rate=2e4, sample_rate=2e5)
    band = noise(400_000, 0.01)
    band[: len(sent)] += sent + 10 * raised(sent, 2e5, 5e4, 2e5)
    links = [link | {"name": "a", "offset": 0}, link | {"name": "b", "offset": 5e4}]
    result = aerocpm.receive(band, "out", station=links, sample_rate=2e5)
    assert "a: note: it was not heard in the last 1.7 s" in result.report
    assert result.stats["links"]["a"]["excised_share"] > 0
    assert not result.stats["links"]["a"]["interferers"]


def test_a_full_disk_costs_only_its_own_link():
    with pytest.warns(aerocpm.LinkWarning, match="/dev/full.*other links are not affected"):
        result = receive(heard(), links=changed("drone", output="/dev/full"))
    assert not result.complete
    assert whole(["chase", "tanker", "rocket"])


def test_a_failed_receiver_costs_only_its_own_link(monkeypatch):
    totals = Counters.totals

    def failing(self):
        if (stats := totals(self))["profile"] == "pcm-fm":
            raise RuntimeError("out of memory")
        return stats

    monkeypatch.setattr(Counters, "totals", failing)
    with pytest.warns(aerocpm.LinkWarning, match="chase: its receiver failed"):
        assert not receive(heard()).complete
    assert whole(NAMES[1:])


def test_a_pipe_that_nobody_reads_costs_only_its_own_link(monkeypatch, here):
    monkeypatch.setattr(spool, "PATIENCE_S", 0)
    monkeypatch.setattr(spool, "MOST_WAITING_BYTES", 100)
    os.mkfifo("pipe")
    result = receive(heard(), links=changed("tanker", output=here / "pipe"))
    os.close(os.open("pipe", os.O_RDONLY))  # This lets the spool's thread end.
    assert not result.complete
    assert any("tanker: 2,048 bytes could not be written" in line for line in result.report)
    assert whole(["chase", "drone", "rocket"])


def test_a_pipe_that_is_read_gets_all(monkeypatch, here):
    monkeypatch.setattr(spool, "PATIENCE_S", 1e3)
    monkeypatch.setattr(spool, "MOST_WAITING_BYTES", 100)
    os.mkfifo("pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append(Path("pipe").read_bytes()))
    reader.start()
    assert receive(heard(), links=changed("tanker", output=here / "pipe")).complete
    reader.join()
    assert got == [data_of("tanker")]


def test_one_chapter_10_file_and_a_link_s_own_output_beside_it(udp_socket):
    address = "udp://{}:{}".format(*udp_socket.getsockname())
    links = changed("tanker", output=address, name="a;R-1\N{RATIO}N:9;")
    links[3] = links[3] | {"output": "rocket.bin"}
    result = receive(heard(), "flight.ch10", links)
    assert result.complete
    assert udp_socket.recv(999) == data_of("tanker")[:64]
    assert whole(["rocket"], ".")
    setup, *packets = read_chapter10("flight.ch10")
    assert setup[r"R-1\N"][b"R-1\\N"] == b"5"
    assert {each.channel_id for each in packets if each.data_type == 9} == {2, 3, 4, 5}
    for name, stats in zip(NAMES, result.stats["links"].values(), strict=True):
        again = aerocpm.chapter10_source("flight.ch10", stats["channel_id"])
        out = np.empty(9999, np.uint8)
        assert out[: again._reader.read_into(out, None)].tobytes() == data_of(name)


def test_the_block_writes_what_receive_does():
    top, block = gr.top_block(), aerocpm.station_sink(LINKS, "out", RATE)
    top.connect(stream_source(ChunkReader(iter([heard()])), np.complex64), block)
    top.run()
    assert whole()
    assert block.stats()["links"]["chase"]["frames_ok"] == 32


def test_tmats_gives_the_format_and_leaves_the_profile_s_polarity():
    items = {"DLN": "WING", "D1": "NRZ-L", "D2": 8e5, "D4": "N", "D7": "Y", "F1": 16, "MF2": 512}
    items["MF5"] = f"{0xFE6B2840:b}"
    Path("wing.tmt").write_text("".join(f"P-1\\{key}:{value};" for key, value in items.items()))
    sent = transmit(data_of("tanker"), "soqpsk-tg", bit_rate=8e5, randomiser="rnrz-l")
    options = {"profile": "soqpsk-tg", "sample_rate": 3.2e6, "tmats": "wing.tmt"}
    result = aerocpm.demodulate(sent, **options, output_format="frames")
    assert (result.payload, result.stats["inverted_bits"]) == (data_of("tanker"), False)
    with pytest.raises(aerocpm.InputError, match="TMATS has the sync word FE6B2840"):
        aerocpm.demodulate(sent, **options, sync_word="EB90", frame_bits=512)


def test_a_real_tmats_file_in_a_station():
    link = {"name": "a", "profile": "pcm-fm", "tmats": shared_file("irig", "adau.tmt")}
    (loaded,) = station_file.load([link])
    assert loaded.profile.bit_rate == float(loaded.tmats.settings["bit_rate"])
    assert loaded.frames.frame_bits == loaded.tmats.frames.frame_bits


@pytest.mark.parametrize(
    ("links", "message"),
    [
        (changed("chase", bitrate=1), "link 'chase': 'bitrate' is not a key.*bit_rate"),
        (changed("chase", bit_rate=None), "link 'chase': pcm-fm needs a bit_rate"),
        (changed("drone", bit_rate="1M"), "link 'drone': bit_rate is only for an unframed"),
        (changed("drone", **FRAMES), "link 'drone': cpm-ofdm-r23 has frames of its own"),
        (changed("chase", frame_bits=None), "link 'chase': sync_word and frame_bits go together"),
        (changed("chase", offset=-1.5e6), "link 'chase'.*and link 'tanker'.*overlap"),
        (changed("rocket", offset=3.9e6), "link 'rocket'.*within the source's band"),
        (changed("rocket", frequency="2G"), "link 'rocket': give either its frequency, or"),
        (changed("rocket", offset=None, frequency="2G"), "'rocket' has a frequency.*--freq"),
        (changed("rocket", offset=None, frequency="2253"), "'rocket': frequency: .*write 2253M"),
        (changed("rocket", name="../up"), r"link '\.\./up': its name is also its file's"),
        (changed("rocket", name="a\nb"), "its name is also its file's"),
        (changed("rocket", name="Chase"), "two links named 'chase'"),
        (changed("rocket", name=None), "link 4: it has no name"),
        (changed("rocket", output="chase.bin"), "chase.bin is named twice"),
        (changed("rocket", profile="soqpsk"), "link 'rocket': there is no profile"),
        ([LINKS[0]] * 65, "65 links.*1 to 64"),
    ],
)
def test_a_wrong_station_is_refused_before_anything_is_written(links, message):
    with pytest.raises(aerocpm.InputError, match=message):
        receive(noise(1000), links=links)
    assert not os.listdir()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format: 2\nlinks: []", "has format '2'; this version reads format 1"),
        ("base: pcm-fm", "is not a station file"),
        ("links:\n- {name: a}\nprofile: pcm-fm", "'profile' outside a link"),
        ("links:\n- {name: a}\nlinks:\n- {name: b}", "a key twice"),
        ("links:\n- chase", "line 2: a link must hold"),
        ("links:\n- name: a\n  offset: 1M\n  offset: 2M", "line 4: offset is set twice"),
    ],
)
def test_a_wrong_file_is_refused_with_its_cause(text, message):
    Path("s.yaml").write_text(text)
    with pytest.raises(ValueError, match=message):
        station_file.load("s.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_of_format_1_as_users_type_it(encoding):
    Path("range").mkdir()
    Path("range/own.yaml").write_text("base: pcm-fm\nbit_rate: 2M")
    text = """Format: 1
Links:
  - Name: 007
    Frequency: 2245.5 MHz
    profile: SOQPSK_TG
    bit-rate: 5 Mbit/s
    randomizer: RNRZ-L
    sync word: 0x00112233
    frame_bits: 1024
  - {name: no, offset: \N{MINUS SIGN}5M, profile: own.yaml}
"""
    Path("range/s.yaml").write_text(text, encoding, newline="\r\n")
    first, second = station_file.load("range/s.yaml")
    assert (first.name, first.frequency_hz, first.profile.bit_rate) == ("007", 2245.5e6, 5e6)
    assert (first.profile.spec.randomise, first.frames.sync) == (True, f"{0x112233:032b}")
    assert (second.name, second.offset_hz, second.profile.bit_rate) == ("no", -5e6, 2e6)


def test_no_output_replaces_the_station_file():
    Path("s.yaml").write_text(text := yaml.safe_dump({"links": LINKS}))
    with pytest.raises(aerocpm.InputError, match="also an input"):
        receive(noise(1000), links="s.yaml", stats_file="s.yaml")
    assert Path("s.yaml").read_text() == text


@given(st.lists(st.integers(0, 40), min_size=1, max_size=6, unique=True))
def test_a_radio_covers_its_links_and_keeps_them_off_dc(slots):
    link = {"profile": "pcm-fm", "bit_rate": 8e5}
    links = station_file.load([link | {"name": n, "frequency": 2.2e9 + 1e6 * n} for n in slots])
    centre_hz, rate = bands.covering(links, None)
    distances = np.abs([each.frequency_hz - centre_hz for each in links])
    assert 0.55e6 < distances.min() <= distances.max() < 0.4 * rate - 0.45e6
    assert rate < 2.6 * ((max(slots) - min(slots)) * 1e6 + 1.2e6)


@pytest.mark.slow
def test_on_a_radio_the_station_chooses_the_tuning():
    links = [{**each, "frequency": CENTRE_HZ + each["offset"], "offset": None} for each in LINKS]
    centre_hz, rate = bands.covering(station_file.load(links[:3]), None)
    centred = heard() * np.exp(2j * np.pi * (CENTRE_HZ - centre_hz) / RATE * np.arange(1_200_000))
    spectrum = np.fft.fft(centred)
    half = round(len(centred) * rate / RATE / 2)
    air = np.fft.ifft(np.r_[spectrum[:half], spectrum[-half:]])
    (air / np.abs(air).max()).astype(np.complex64).tofile("air.cf32")
    links = [{key: value for key, value in each.items() if value} for each in links[:3]]
    Path("s.yaml").write_text(yaml.safe_dump({"links": links}))
    program = Path(__file__).parents[1] / "radios" / "stand_in_usrp.py"
    line = [*isolated("-n"), sys.executable, program, "rx", "uhd:", "--station", "s.yaml"]
    done = subprocess.run([*line, "-o", "out"], capture_output=True, text=True, check=False)
    assert f"at {centre_hz / 1e9:.7g} GHz" in done.stderr
    assert whole(NAMES[:2]), done.stderr


@pytest.mark.slow
def test_without_a_profile_several_links_are_listed_and_one_is_decoded():
    command("demo", "station")
    band = "aerocpm-demo/band.sigmf-meta"
    listed = aerocpm.receive(band, "one.bin")
    assert not listed.complete
    assert "4 links" in listed.report[0]
    assert f"aerocpm scan {band} -o station.yaml" in listed.report[-1]
    assert aerocpm.receive(band, "one.bin", frequency_hz=2247.5e6).complete
    assert Path("one.bin").read_bytes() == Path("aerocpm-demo/links/link-2.bin").read_bytes()
    link = aerocpm.profile("artm-cpm", bit_rate=1.234e6, sample_rate=RATE)
    data = b"".join(b"\xfe\x6b\x28\x40" + payload(124, n) for n in range(120))
    samples = aerocpm.impair(transmit(data, link), link, ebn0_db=18, cfo_hz=1e6)
    assert data[128:-128] in aerocpm.demodulate(samples, sample_rate=RATE).payload
