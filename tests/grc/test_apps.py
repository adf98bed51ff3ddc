# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples in apps/."""

import subprocess
import sys
import time
from datetime import timezone
from pathlib import Path

import pytest
from chapter10 import C10

from helpers import command, isolated, payload, script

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


def test_the_radio_flowgraphs_compile():
    names = [f"{radio}_{way}" for radio in ("usrp", "hackrf") for way in ("transmit", "receive")]
    subprocess.run(["grcc", *(APPS / f"{name}.grc" for name in names)], check=True)
    python("-m", "py_compile", *(f"{name}.py" for name in names))


@pytest.mark.usefixtures("hackrf")
def test_radio_to_chapter_10():
    frames = b"".join(b"\xfe\x6b\x28\x40" + payload(60, n) for n in range(200))
    link = ["-p", "soqpsk-ldpc-4096-r23", "--bit-rate", "1M", "--sample-rate", "8M"]
    command("tx", "-", "-o", "air.cs8", *link, stdin=frames)
    source = f"""
import {compiled("radio_to_chapter10")[:-3]} as example
from helpers import size_of, wait_for
top = example.radio_to_chapter10()
top.start()
wait_for(lambda: size_of("flight.ch10") > {len(frames)}, "the frames in the file")
top.stop()
top.wait()
"""
    started = int(time.time())
    subprocess.run([*isolated("-n"), *script(source)], check=True)
    _, clock, data, *_ = C10("flight.ch10")
    assert started <= clock.time.replace(tzinfo=timezone.utc).timestamp() <= time.time()
    assert data.data_type == 9


def test_file_to_file():
    Path("data").write_bytes(DATA)
    python(compiled("file_to_file"), "--source", "data")
    assert Path("copy.bin").read_bytes() == DATA


def test_the_paper_s_chain():
    errors, _, _, bits, _ = python(compiled("paper_chain")).split()[-5:]
    assert (int(errors), int(bits) > 200_000) == (0, True)


def in_its_window(name, until, shown, then=""):
    """Runs a flowgraph offscreen until its receiver's `stats` meet `until`, and returns `shown`."""
    compiled(name)
    source = f"""
import os
os.environ["QT_QPA_PLATFORM"] = "offscreen"
from PyQt5 import Qt
from helpers import wait_for
import {name}
application = Qt.QApplication([])
top = {name}.{name}()
top.start()
{then}
def is_done():
    global stats
    application.processEvents()
    stats = top.receiver.stats()
    return {until}
wait_for(is_done, {until!r})
print({shown}, flush=True)
os._exit(0)
"""
    return python(*script(source)[1:]).splitlines()[-1].split()


def test_the_loopback_follows_its_sliders():
    shown = 'stats["latest_snr_db"], stats["latest_cfo_hz"]'
    sliders = "top.set_snr_db(6); top.set_doppler_hz(3000); before = top.receiver.stats()"
    until = 'stats["frames_ok"] > before["frames_ok"] + 1000'
    snr_db, cfo_hz = map(float, in_its_window("loopback", until, shown, sliders))
    assert (snr_db, cfo_hz) == (pytest.approx(6, abs=3), pytest.approx(3000 + 1126, abs=100))


def test_the_adaptive_link_climbs_the_ladder():
    until = 'stats["profile"] == "cpm-ofdm-1.5" and top.flight.now_s > 1'
    shown = 'stats["frames_lost"], top.flight.now_s < 10'
    assert in_its_window("adaptive_rate", until, shown) == ["0", "True"]


def test_the_ground_bounce_shows_its_notch():
    shown = 'stats["equalizing"], min(stats["channel_db"][16:48]) < -6'
    assert in_its_window("irig_echoes", 'stats["bits"] > 200_000', shown) == ["True", "True"]


def test_the_scripts():
    Path("data").write_bytes(DATA)
    assert "'frames_lost': 0" in python(APPS / "send_file.py", "data", "copy")
    assert Path("copy").read_bytes() == DATA
    command("tx", "data", "-o", "a.sigmf-meta", "--sample-rate", "2M")
    assert len(python(APPS / "list_packets.py", "a.sigmf-meta").splitlines()) == 163
