# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution's SoapyHackRF, over a stand-in libhackrf that keeps real time."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from helpers import command, isolated, payload, wait_for

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("hackrf")]

DATA = payload(60_000)
OFFLINE = isolated("-n")
SLOW = ("--freq", "2250.5M", "--sample-rate", "4M")


def settings():
    return {key: int(value) for key, value in map(str.split, Path("settings").open())}


def on_the_air(rate):
    done = subprocess.run(
        ["aerocpm", "rx", "air.cs8", "--sample-rate", rate, "-o", "-"],
        capture_output=True,
        check=False,
    )
    return done.stdout


def sending(*arguments):
    line = [*OFFLINE, "aerocpm", "tx", *arguments, "-o", "hackrf:", *SLOW]
    return subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)


def succeeds_once(attempt):
    """A busy machine can starve a real-time radio. Each attempt must still report what it lost."""
    return any(attempt() for _ in range(4))


def test_both_ends_choose_the_same_rate_and_a_file_crosses():
    Path("data").write_bytes(DATA)

    def crosses():
        line = [*OFFLINE, "aerocpm", "tx", "data", "-o", "hackrf:", "--freq", "2250.5M"]
        sent = subprocess.run([*line, "--gain", "40"], capture_output=True, text=True, check=False)
        assert "chose 12 Msample/s" in sent.stderr
        assert "RF amplifier" in sent.stderr
        assert (settings()["rate"], settings()["filter"]) == (12_000_000, 12_000_000)
        assert (settings()["amplifier"], settings()["txvga"]) == (1, 26)
        line = [*OFFLINE, "aerocpm", "rx", "hackrf:", "-o", "-", "--freq", "2250.5M"]
        heard = subprocess.run([*line, "--duration", "0.8"], capture_output=True, check=False)
        assert heard.stdout == DATA or 3 in (sent.returncode, heard.returncode)
        return (sent.returncode, heard.returncode) == (0, 0)

    assert succeeds_once(crosses)


def test_the_highest_gain_reaches_the_radio():
    arguments = ("rx", "hackrf:", "-o", "got", *SLOW, "--gain", 116, "--duration", 0.05)
    command(*arguments, wrapper=OFFLINE, status=3)
    assert [settings()[stage] for stage in ("amplifier", "lna", "vga")] == [1, 40, 62]


@pytest.mark.parametrize(("piece", "pause_s"), [(500, 0.005), (12_000, 0.15)])
def test_a_slow_pipe_never_starves_a_burst(piece, pause_s):
    def whole():
        Path("air.cs8").unlink(missing_ok=True)
        with sending("-") as tx:
            wait_for(Path("air.cs8").exists, "the radio start")
            for start in range(0, len(DATA), piece):
                tx.stdin.write(DATA[start : start + piece])
                time.sleep(pause_s)
            tx.communicate()
        assert on_the_air("4M") == DATA or tx.returncode == 3
        return tx.returncode == 0

    assert succeeds_once(whole)


def test_an_underrun_that_the_driver_keeps_to_itself_is_counted():
    with sending("--test-pattern", "--duration", "2") as tx:
        wait_for(lambda: Path("air.cs8").exists() and Path("air.cs8").stat().st_size, "samples")
        tx.send_signal(signal.SIGSTOP)
        time.sleep(1.2)  # longer than the driver's queue lasts
        tx.send_signal(signal.SIGCONT)
        report = tx.communicate()[1].decode()
    assert (tx.returncode, "ran out of samples" in report) == (3, True)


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
