# SPDX-License-Identifier: GPL-3.0-or-later
"""The scan's sources and outputs."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import aerocpm
from gnuradio.aerocpm.io.recordings import Writer

from helpers import built, command, isolated, noise, payload, script, transmit

pytestmark = pytest.mark.usefixtures("here")

RATE = 4e6
FRAMES = b"".join(bytes.fromhex("FE6B2840") + payload(60, n) for n in range(40))
DATA = payload(2000)


def band():
    """A randomised PCM/FM link below the centre, a framed link above it, and a tone."""
    pcm = transmit(
        FRAMES + b"\x55", "pcm-fm", bit_rate=0.5e6, sample_rate=RATE, randomiser="rnrz-l"
    )
    packets = transmit(DATA, "sc-cpm-1.1", sample_rate=RATE)
    samples = noise(max(len(pcm), len(packets)) + 4000, 0.1)
    for sent, offset_hz in ((pcm, -1e6), (packets, 0.7e6), (np.full(len(pcm), 0.1), 1.7e6)):
        samples[2000:][: len(sent)] += sent * np.exp(
            2j * np.pi * offset_hz / RATE * np.arange(len(sent))
        )
    return 0.2 * samples


def record(name, samples):
    writer = Writer(name, "cs16", RATE, 2250e6)
    writer.write(samples)
    writer.commit()


@pytest.mark.slow
def test_the_station_file_decodes_every_link():
    record("band.sigmf-meta", band())
    outputs = "-o", "station.yaml", "--plot", "band.svg", "--stats", "band.json"
    done = command("scan", "band.sigmf-meta", *outputs)
    table = done.stdout.decode().splitlines()
    assert [line.split()[0] for line in table] == ["name", "link-1", "link-2", "unknown-3"]
    assert "aerocpm rx band.sigmf-meta --station station.yaml -o links" in done.stderr
    text = Path("station.yaml").read_text()
    assert "# unknown-3: tone at 2251.7000 MHz" in text
    links = yaml.safe_load(text)["links"]
    assert [each["frequency"] for each in links] == pytest.approx([2249e6, 2250.7e6], abs=500)
    signals = json.loads(Path("band.json").read_text())["signals"]
    assert [each["profile"] for each in signals] == ["pcm-fm", "sc-cpm-1.1", None]
    assert "sc-cpm-1.1" in Path("band.svg").read_text()
    aerocpm.receive("band.sigmf-meta", "links", station="station.yaml")
    assert Path("links/link-1.bin").read_bytes() == FRAMES
    assert Path("links/link-2.bin").read_bytes() == DATA


def test_a_pipe_with_no_centre_and_the_station_on_standard_output():
    samples = transmit(DATA, sample_rate=RATE).tobytes()
    done = command("scan", "-", "--sample-rate", "4M", "-o", "-", stdin=samples)
    link = {"name": "link-1", "offset": 0, "profile": "cpm-ofdm-r23", "sample_rate": 4_000_000}
    assert yaml.safe_load(done.stdout) == {"format": 1, "links": [link]}


def test_finding_nothing_gives_status_3_and_replaces_no_station():
    record("quiet.sigmf-meta", 0.1 * noise(50_000))
    Path("old.yaml").write_text("mine")
    assert command("scan", "quiet.sigmf-meta", "-o", "old.yaml", status=3).stdout == b""
    assert not aerocpm.scan("quiet.sigmf-meta", "new.yaml").complete
    assert (Path("old.yaml").read_text(), Path("new.yaml").exists()) == ("mine", False)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (noise(100), {}, "gave 100 samples"),
        (np.zeros((2, 5000), complex), {}, "one-dimensional"),
        (np.zeros(5000), {}, "IQ needs two"),
        (noise(5000), {"sample_rate": float("nan")}, "sample_rate is nan"),
        (noise(5000), {"gain_db": 3}, "is for a radio"),
        (noise(5000), {"plot_file": "a.txt"}, "not a kind of plot"),
        ("a.cf32", {"stats_file": "a.cf32"}, "named twice"),
    ],
)
def test_bad_input_is_refused(source, options, cause):
    with pytest.raises(aerocpm.InputError, match=cause):
        aerocpm.scan(source, **options)
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_link_late_in_a_long_file_takes_little_memory():
    sent = transmit(payload(100_000), sample_rate=RATE)
    with Path("long.cs8").open("wb") as file:
        file.seek(1 << 30)
        file.write((40 * sent.view(np.float32)).astype(np.int8).tobytes())
    source = """
from gnuradio import aerocpm
print(aerocpm.scan("long.cs8", sample_rate=4e6).signals[0].profile)
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])"""
    name, peak_kb = subprocess.check_output(script(source), text=True).split()
    assert name == "cpm-ofdm-r23"
    assert int(peak_kb) < 400_000


@pytest.mark.slow
def test_a_radio(simulated_clock, here, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(built("mock_hackrf") / "soapy"))
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(here))
    air = np.pad(band(), (1 << 20, 0))  # The radio loses its first transfers.
    (100 * air.view(np.float32)).astype(np.int8).tofile("air.cs8")
    tuned = "--freq", "2.25G", "--sample-rate", "4M", "--duration", "0.35"
    done = command("scan", "hackrf:air=air.cs8", *tuned, "-o", "-", wrapper=isolated("-n"))
    links = yaml.safe_load(done.stdout)["links"]
    assert [each["profile"] for each in links] == ["pcm-fm", "sc-cpm-1.1"]
    assert links[0]["frequency"] == pytest.approx(2249e6, abs=50e3)
