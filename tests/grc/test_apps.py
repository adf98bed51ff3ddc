# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples in apps/."""

import subprocess
import sys
from datetime import timezone
from pathlib import Path

import pytest
from chapter10 import C10

from helpers import command, isolated, payload

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("grc_home")]

APPS = Path(__file__).parents[2] / "apps"
DATA = payload(20_000)


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compiled(name):
    done = subprocess.run(
        ["grcc", APPS / f"{name}.grc"], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return f"{name}.py"


@pytest.mark.parametrize(
    "name", [f"{r}_{way}" for r in ("usrp", "hackrf") for way in ("transmit", "receive")]
)
def test_the_radio_flowgraphs_compile(name):
    python("-m", "py_compile", compiled(name))


@pytest.mark.usefixtures("hackrf")
def test_radio_to_chapter_10():
    frames = b"".join(b"\xfe\x6b\x28\x40" + payload(60, n) for n in range(200))
    link = ["-p", "soqpsk-ldpc-4096-r23", "--bit-rate", "1M", "--sample-rate", "8M"]
    command("tx", "-", "-o", "air.cs8", *link, stdin=frames)
    script = f"""
import time, {compiled("radio_to_chapter10")[:-3]} as example
top = example.radio_to_chapter10()
top.start()
while top.recorder.frames_found() < 200:
    time.sleep(0.05)
time.sleep(1)
top.stop()
top.wait()
"""
    subprocess.run([*isolated("-n"), sys.executable, "-c", script], check=True)
    _, time, data, *_ = C10("flight.ch10")
    assert (
        abs(time.time.replace(tzinfo=timezone.utc).timestamp() - Path("air.cs8").stat().st_mtime)
        < 60
    )
    assert data.data_type == 9


def test_file_to_file():
    Path("data").write_bytes(DATA)
    python(compiled("file_to_file"), "--source", "data")
    assert Path("copy.bin").read_bytes() == DATA


def test_the_paper_s_chain():
    errors, _, _, bits, _ = python(compiled("paper_chain")).split()[-5:]
    assert (int(errors), int(bits) > 200_000) == (0, True)


def running(name, until, shown, then=""):
    """Runs a flowgraph's window offscreen until the condition holds, and gives what it shows."""
    compiled(name)
    script = f"""
import os, time
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from PyQt5 import Qt
import {name}
application = Qt.QApplication([])
top = {name}.{name}()
top.start()
{then}
stats = top.receiver.stats()
while not ({until}):
    application.processEvents()
    time.sleep(0.01)
    stats = top.receiver.stats()
print({shown}, flush=True)
os._exit(0)
"""
    return python("-c", script).splitlines()[-1].split()


def test_the_loopback_follows_its_sliders():
    shown = 'stats["latest_snr_db"], stats["latest_cfo_hz"]'
    sliders = "top.set_snr_db(6); top.set_doppler_hz(3000)"
    snr_db, cfo_hz = map(float, running("loopback", 'stats["frames_ok"] > 1000', shown, sliders))
    assert (snr_db, cfo_hz) == (pytest.approx(6, abs=3), pytest.approx(3000 + 1126, abs=100))


def test_the_adaptive_link_climbs_the_ladder():
    shown = 'stats["profile"], stats["frames_lost"]'
    assert running("adaptive_rate", "top.flight.now_s > 1", shown) == ["cpm-ofdm-1.5", "0"]


def test_the_ground_bounce_shows_its_notch():
    shown = 'stats["equalizing"], min(stats["channel_db"][16:48]) < -6'
    assert running("irig_echoes", 'stats["bits"] > 200_000', shown) == ["True", "True"]


def test_the_scripts():
    Path("data").write_bytes(DATA)
    assert "'frames_lost': 0" in python(APPS / "send_file.py", "data", "copy")
    assert Path("copy").read_bytes() == DATA
    command("tx", "data", "-o", "a.sigmf-meta", "--sample-rate", "2M")
    assert len(python(APPS / "list_packets.py", "a.sigmf-meta").splitlines()) == 163
