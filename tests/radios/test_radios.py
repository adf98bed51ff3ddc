# SPDX-License-Identifier: GPL-3.0-or-later
"""The real gr-soapy and gr-uhd blocks, on a driver that behaves like a HackRF."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

from helpers import built, command, isolated, need_plugin, payload, receive

pytestmark = pytest.mark.slow

DATA = payload(100_000)
TUNED = ("--freq", "2.25G", "--sample-rate", "4M")
RADIOS = {
    "hackrf": "hackrf:",
    "soapy": "soapy:driver=hackrf,",
    "uhd": "uhd:type=soapy,driver=hackrf,",
}
every_radio = pytest.mark.parametrize("kind", RADIOS)


@pytest.fixture(autouse=True)
def only_the_mock(simulated_clock, here, monkeypatch):
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(built("mock_hackrf") / "soapy"))
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(here))
    (here / "data").write_bytes(DATA)


def offline(*arguments, **options):
    """Runs aerocpm without a network, because drivers would search that for radios."""
    return command(*arguments, wrapper=isolated("-n"), **options)


def radio(kind, more=""):
    if kind == "uhd":
        need_plugin("uhd/modules/libsoapySupport.so")
    return f"{RADIOS[kind]}air=air.cs8,log=settings{more}"


def settings():
    return dict(line.split() for line in Path("settings").read_text().splitlines())


def stats():
    return json.loads(Path("stats.json").read_text())


@every_radio
def test_a_burst_leaves_whole_and_comes_back(kind):
    knobs = ("--gain", 20, "--antenna", "TX/RX", "--clock-source", "external")
    sent = offline("tx", "data", "-o", radio(kind, ",locks=3"), *TUNED, *knobs)
    assert (sent.stdout, sent.stderr.count("\n")) == (b"", 1)
    assert (
        settings().items()
        >= {
            "rate": "4000000",
            "frequency": "2250000000",
            "filter": "5000000",
            "antenna": "TX/RX",
            "clock": "external",
        }.items()
    )
    assert float(settings()["VGA"]) + float(settings()["AMP"]) == 20
    assert np.abs(np.fromfile("air.cs8", np.int8).astype(int)).max() < 127
    files = ("--stats", "stats.json", "--record", "kept.sigmf-meta")
    assert offline("rx", radio(kind), "-o", "-", *TUNED, "--duration", 0.7, *files).stdout == DATA
    assert stats()["overflows"] == 0
    recording = sigmf.fromfile("kept.sigmf-meta")
    recording.validate()
    (burst,) = recording.get_annotations()
    samples = recording.read_samples(burst["core:sample_start"], burst["core:sample_count"])
    assert receive(samples, sample_rate=4e6)[0] == DATA


@every_radio
def test_overflows_are_counted_and_it_locks_again(kind):
    offline("tx", "--test-pattern", "--duration", 0.5, "-o", radio("hackrf"), *TUNED)
    watch = ("--test-pattern", "--duration", 0.8, "--stats", "stats.json")
    assert (
        "1 overflow\n" in offline("rx", radio(kind, ",overflow=9"), *TUNED, *watch, status=3).stderr
    )
    assert (stats()["overflows"], stats()["acquisitions"]) == (1, 2)
    assert 0 < stats()["frames_lost"] < stats()["frames_ok"]


def test_underruns_are_counted():
    done = offline("tx", "data", "-o", radio("hackrf", ",underrun=30"), *TUNED, status=3)
    assert " underruns" in done.stderr
    assert " 0 underruns" not in done.stderr


@pytest.mark.parametrize("kind", ["hackrf", "uhd"])
def test_two_channels_are_two_antennas(kind):
    offline("tx", "data", "-o", radio("hackrf"), *TUNED)
    listen = ("-o", "-", "--channels", 2, "--duration", 0.7, "--record", "kept.sigmf-meta")
    assert offline("rx", radio(kind, ",channels=2"), *TUNED, *listen).stdout == DATA
    assert command("rx", "kept-2.sigmf-meta", "-o", "-").stdout == DATA


def test_the_rate_that_the_radio_set_is_used():
    """A link at the 4.4 Msample/s that was asked for would have other block sizes."""
    asked = ("--freq", "2.25G", "--sample-rate", "4.4M")
    assert (
        "set 4000000"
        in offline("tx", "data", "-o", radio("hackrf", ",rates=1000000"), *asked).stderr
    )
    assert command("rx", "air.cs8", "-o", "-", "--sample-rate", "4M").stdout == DATA


def test_an_lo_offset_leaves_the_signal_on_its_frequency():
    offset = ("--lo-offset", "2M")
    offline("tx", "data", "-o", radio("hackrf"), *TUNED, *offset)
    assert (settings()["frequency"], settings()["rate"]) == ("2252000000", "8000000")
    as_sampled = ("--sample-rate", "8M", "--tx-rate", "4M", "--offset", "-2M")
    assert command("rx", "air.cs8", "-o", "-", *as_sampled).stdout == DATA
    assert (
        offline("rx", radio("hackrf"), "-o", "-", *TUNED, *offset, "--duration", 0.7).stdout == DATA
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx data -o hackrf:air=air.cs8", "--freq"),
        ("tx data -o hackrf: --freq 2G", "aerocpm doctor"),
        ("tx data -o soapy:driver=none --freq 2G", "aerocpm doctor"),
        ("rx uhd:type=b200 -o data --freq 2G", "aerocpm doctor"),
        ("rx hackrf:air=air.cs8 -o data --freq 2G --sample-rate 50M", "sample rate"),
        ("tx data -o hackrf:air=air.cs8 --freq 22505M", "7.25 GHz"),
        ("tx data -o hackrf:air=air.cs8 --freq 2250.5", "2250.5M for megahertz"),
        ("tx data -o hackrf:air=a --freq 2G --sample-rate 12.5M", "in steps of 1 Msample/s"),
        ("tx data -o hackrf:air=a --freq 2G --sample-rate 4M --gain 70", "0 dB to 61 dB"),
        ("tx data -o hackrf:air=a --freq 2G --sample-rate 4M --antenna RX2", "it has TX/RX"),
        ("tx data -o hackrf:air=a --freq 2G --clock-source external", "none to choose from"),
        ("tx data -o hackrf:air=a,locks=0 --freq 2G --clock-source external", "ref_locked"),
        ("tx data -o a.cf32 --gain 3", "for a radio"),
    ],
)
def test_what_cannot_work_gets_one_line(arguments, cause):
    done = offline(*arguments.split(), status=2)
    assert cause in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == (b"", 1)
    assert Path("data").read_bytes() == DATA
