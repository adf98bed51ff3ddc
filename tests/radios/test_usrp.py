# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP's clock and failures, on a stand-in for gr-uhd's source."""

import json
import subprocess
import sys
import time
from datetime import timezone
from pathlib import Path

import pytest
import sigmf

from helpers import isolated, payload, read_chapter10, transmit

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def air(here):
    transmit(payload(6000), "soqpsk-tg", bit_rate=500e3).tofile(here / "air.cf32")


def rx(faults, *options, status=0):
    program = [*isolated("-n"), sys.executable, Path(__file__).with_name("stand_in_usrp.py")]
    link = ["--freq", "2250M", "-p", "soqpsk-tg", "--bit-rate", "500k", "-o", "a.ch10"]
    line = [*program, "rx", f"uhd:{faults}", *link, *options]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stderr


def clock_error_s():
    return float(Path("clock_error").read_text())


@pytest.mark.parametrize("channels", ["1", "2"])
def test_the_date_is_today_s_whatever_the_master_clock(channels):
    started = int(time.time())
    rx("", "--channels", channels)
    dated = next(each.time for each in read_chapter10("a.ch10") if each.data_type == 0x11)
    assert started <= dated.replace(tzinfo=timezone.utc).timestamp() <= time.time()
    assert "num_recv_frames=256" in Path("arguments").read_text()


def test_a_gpsdo_s_time_is_set_on_its_pps_edge():
    rx("gps=7")
    assert clock_error_s() == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize(("faults", "is_missed"), [("pps=1", False), ("", True)])
def test_an_external_reference_brings_its_pps_or_a_note(faults, is_missed):
    assert ("no PPS" in rx(faults, "--clock-source", "external")) == is_missed
    assert abs(clock_error_s()) <= 0.51  # A bare PPS gets the nearest second of the host.


def test_a_stream_that_cannot_start_gives_the_driver_s_words():
    assert "maximum tick rate" in rx("", "--sample-rate", "40M", "--channels", "2", status=2)


def test_a_silent_radio_is_reported_and_the_duration_still_ends():
    assert "no samples for 2 s" in rx("silent=1", "--duration", "0.5", status=3)
    assert any(each.data_type == 9 for each in read_chapter10("a.ch10"))


def test_the_driver_s_warning_is_shown_with_its_remedy():
    said = rx("warns=1")
    assert ("driver: Please run: sudo sysctl" in said, "loopback" in said) == (True, False)


def test_an_overflow_is_a_dated_gap_and_a_capture_of_the_recording():
    rx("overflow=50000", "--stats", "stats", "--record", "a.sigmf-meta", status=3)
    (gap,) = json.loads(Path("stats").read_text())["gaps"]
    assert (gap["start_s"], gap["duration_s"]) == pytest.approx((0.025, 0.05), abs=1e-3)
    captures = sigmf.fromfile("a.sigmf-meta").get_captures()
    assert [each["core:global_index"] for each in captures] == [0, 150_000]
    assert (gap["cause"], gap["time"][:4]) == ("overflow", captures[1]["core:datetime"][:4])
