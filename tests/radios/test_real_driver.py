# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution's SoapyHackRF, over a stand-in libhackrf on a simulated clock."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

from helpers import command, isolated, payload, running, size_of, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("hackrf")]

DATA = payload(60_000)
OFFLINE = isolated("-n")
TRANSFER_BYTES = 262_144
SLOW = ("--freq", "2250.5M", "--sample-rate", "4M")


def settings():
    return {key: int(value) for key, value in map(str.split, Path("settings").open())}


def sending(*arguments):
    line = [*OFFLINE, "aerocpm", "tx", *arguments, "-o", "hackrf:"]
    return running(*line, stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)


def wait_for_transfers(count):
    """The radio sends zeros while it has no signal, so its transfers measure its time."""
    goal = size_of("air.cs8") + count * TRANSFER_BYTES
    wait_for(lambda: size_of("air.cs8") >= goal, "the radio's next transfers")


def test_both_ends_choose_the_same_rate_and_a_file_crosses():
    Path("data").write_bytes(DATA)
    tuned = ("--freq", "2250.5M")
    sent = command("tx", "data", "-o", "hackrf:", *tuned, "--gain", 40, wrapper=OFFLINE)
    assert "chose 12 Msample/s" in sent.stderr
    assert "RF amplifier" in sent.stderr
    assert (settings()["rate"], settings()["filter"]) == (12_000_000, 12_000_000)
    assert (settings()["amplifier"], settings()["txvga"]) == (1, 26)
    duration_s = size_of("air.cs8") / 2 / 12e6
    heard = command("rx", "hackrf:", "-o", "-", *tuned, "--duration", duration_s, wrapper=OFFLINE)
    assert heard.stdout == DATA


@pytest.mark.parametrize("lo_offset_hz", [0, 2e6])
def test_a_flowgraph_takes_the_radio_s_integers(lo_offset_hz):
    """With an LO offset they go through the channeliser's floats."""
    Path("data").write_bytes(DATA)
    command("tx", "data", "-o", "hackrf:", *SLOW, "--lo-offset", lo_offset_hz, wrapper=OFFLINE)
    script = f"""
from gnuradio import aerocpm, blocks, gr
link = aerocpm.profile(sample_rate=4e6)
radio = aerocpm.radio_source(
    "hackrf:", 2250.5e6, link, lo_offset_hz={lo_offset_hz}, sample_format="cs16"
)
assert radio._radio.driver.format.size == 4
head = blocks.head(4, round({size_of("air.cs8") / 2} * 4e6 / radio._radio.sample_rate))
top, listener = gr.top_block(), aerocpm.receiver(link, sample_format="cs16")
top.connect(radio, head, listener, blocks.file_sink(1, "got"))
top.run()
"""
    subprocess.run([*OFFLINE, sys.executable, "-W", "ignore", "-c", script], check=True)
    assert Path("got").read_bytes() == DATA


def test_the_highest_gain_reaches_the_radio():
    arguments = ("rx", "hackrf:", "-o", "got", *SLOW, "--gain", 116, "--duration", 0.05)
    command(*arguments, wrapper=OFFLINE, status=3)
    assert [settings()[stage] for stage in ("amplifier", "lna", "vga")] == [1, 40, 62]


def test_chapter_7_fill_keeps_a_radio_fed_while_its_input_is_idle():
    link = (
        "-p",
        "soqpsk-tg",
        "--bit-rate",
        "1M",
        "--sync-word",
        "FE6B2840",
        "--frame-bits",
        "2048",
    )
    with sending("-", *SLOW, *link, "--input-format", "ch7") as tx:
        for start in range(0, 3000, 1000):
            wait_for_transfers(20)
            tx.stdin.write(DATA[start : start + 1000])
        report = tx.communicate()[1]
    assert (tx.returncode, b" 0 underruns" in report) == (0, True), report
    heard = command("rx", "air.cs8", "-o", "-", *SLOW[2:], *link, "--output-format", "ch7")
    assert (heard.stdout, "in 1 burst" in heard.stderr) == (DATA[:3000], True)


def test_no_samples_are_repeated_when_the_driver_times_out():
    """At this rate a transfer lasts longer than gr-soapy waits for room in the driver's queue."""
    data, rate = payload(170_000), ("--sample-rate", "1M")
    Path("data").write_bytes(data)
    command("tx", "data", "-o", "hackrf:", "--freq", "2250.5M", *rate, wrapper=OFFLINE)
    assert command("rx", "air.cs8", *rate, "-o", "-").stdout == data


@pytest.mark.parametrize(("piece", "pause_transfers"), [(500, 1), (12_000, 24)])
def test_a_slow_pipe_never_starves_a_burst(piece, pause_transfers):
    """A transfer lasts 6.6 ms, which is less than the 10 ms without input that end a burst."""
    rate = ("--sample-rate", "20M")
    with sending("-", "--freq", "2250.5M", *rate) as tx:
        for start in range(0, len(DATA), piece):
            wait_for_transfers(pause_transfers)
            tx.stdin.write(DATA[start : start + piece])
        report = tx.communicate()[1]
    assert tx.returncode == 0, report
    assert command("rx", "air.cs8", *rate, "-o", "-").stdout == DATA


def test_an_underrun_that_the_driver_keeps_to_itself_is_counted():
    with sending("--test-pattern", *SLOW) as tx:
        wait_for(lambda: size_of("air.cs8") and any(Path("air.cs8").read_bytes()[-999:]), "signal")
        tx.send_signal(signal.SIGUSR1)  # The clock jumps further than the driver's queue lasts.
        assert any(b"ran out of samples" in line for line in tx.stderr)
        tx.terminate()
        assert tx.wait() == 3


def test_the_blocks_refuse_what_the_command_does():
    script = """
import pytest
from gnuradio import aerocpm
radio = aerocpm.radio_source("hackrf:", 2.25e9)
assert radio.profile.sample_rate == 12e6
radio.set_frequency(2.3e9)
with pytest.raises(ValueError, match="7.25 GHz"):
    radio.set_frequency(23e9)
with pytest.raises(ValueError, match="116 dB"):
    radio.set_gain(117)
"""
    subprocess.run([*OFFLINE, sys.executable, "-W", "ignore", "-c", script], check=True)
    assert settings()["frequency"] == 2_300_000_000
