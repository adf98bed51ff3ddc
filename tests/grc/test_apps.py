# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples in apps/."""

import os
import re
import subprocess
import sys
import tempfile
import time
from datetime import timezone
from pathlib import Path

import pytest
from gnuradio import aerocpm

from helpers import HANG_S, command, isolated, payload, read_chapter10, script, write_recording

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("grc_home")]

APPS = Path(__file__).parents[2] / "apps"
RELEASE = Path(__file__).parent / "077306c"
"""Flowgraphs as that release had or saved them."""
DATA = payload(20_000)
SYNC = bytes.fromhex("FE6B2840")


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def compiled(name, folder=APPS):
    done = subprocess.run(
        ["grcc", folder / f"{name}.grc"], capture_output=True, text=True, check=False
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
    _, clock, data, *_ = read_chapter10("flight.ch10")
    assert started <= clock.time.replace(tzinfo=timezone.utc).timestamp() <= time.time()
    assert data.data_type == 9


def test_file_to_file():
    Path("data").write_bytes(DATA)
    python(compiled("file_to_file"), "--source", "data")
    assert Path("copy.bin").read_bytes() == DATA


def test_the_paper_s_chain():
    errors, _, _, bits, _ = python(compiled("paper_chain")).split()[-5:]
    assert (int(errors), int(bits) > 200_000) == (0, True)


def in_its_window(name, until, shown, then="", end="top.close()"):
    """Runs an example's own main() offscreen until `until` holds, and returns `shown` as words.

    `stats` are its receiver's, and `rows` the texts of its status table. It then closes the window,
    and must end well and in silence.
    """
    source = f"""
import os, pmt, signal
from PyQt5 import Qt
from gnuradio import blocks
import {compiled(name)[:-3]} as example

def look():
    global stats, rows
    stats = hasattr(top, "receiver") and top.receiver.stats()
    if hasattr(top, "status"):
        texts = [label.text() for label in top.status.qwidget().findChildren(Qt.QLabel)]
        rows = [texts[start : start + 8] for start in range(8, len(texts), 8)]
    if {until}:
        timer.stop()
        with open("shown", "w") as file:
            print({shown}, file=file)
        {end}

class watched(example.{name}):
    def start(self):
        global top, timer, kept
        top, timer = self, Qt.QTimer(self, timeout=look)
        {then}
        timer.start(20)
        super().start()

example.main(watched)
"""
    window = {"QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": tempfile.mkdtemp(dir=Path.cwd())}
    done = subprocess.run(
        [*isolated("-n"), *script(source)],
        capture_output=True,
        text=True,
        env=os.environ | window,
        timeout=HANG_S,
    )
    # Qt's offscreen platform and a radio's driver each print a note.
    complaints = re.sub(r"(?m)^(This plugin does not support|\[INFO\]).*\n", "", done.stderr)
    assert (done.returncode, complaints) == (0, "")
    return Path("shown").read_text().split()


def all_locked(links):
    return f'[row[1][2:] for row in rows] == ["LOCKED"] * {links}'


def test_the_loopback_follows_its_sliders():
    shown = 'stats["latest_snr_db"], stats["latest_cfo_hz"], rows[0][4].replace(",", "")'
    sliders = "top.set_snr_db(6); top.set_doppler_hz(3000)"
    until = f'stats["frames_ok"] > 500 and {all_locked(1)}'
    snr_db, cfo_hz, shown_hz, unit = in_its_window("loopback", until, shown, sliders)
    assert float(snr_db) == pytest.approx(6, abs=3)
    assert [float(cfo_hz), float(shown_hz), unit] == [*[pytest.approx(4126, abs=100)] * 2, "Hz"]


def test_the_adaptive_link_climbs_the_ladder():
    until = 'stats["profile"] == "cpm-ofdm-1.5" and top.flight.now_s > 1'
    shown = 'stats["frames_lost"], top.flight.now_s < 10'
    assert in_its_window("adaptive_rate", until, shown) == ["0", "True"]


def test_the_ground_bounce_shows_its_notch_and_ends_at_ctrl_c():
    shown = 'stats["equalizing"], min(stats["channel_db"][16:48]) < -6'
    interrupt = "os.kill(os.getpid(), signal.SIGINT)"
    until = 'stats["bits"] > 200_000'
    assert in_its_window("irig_echoes", until, shown, end=interrupt) == ["True", "True"]


@pytest.mark.usefixtures("hackrf")
def test_the_irig_receiver_finds_its_frames_beside_the_radio_s_centre():
    frames = [SYNC + payload(252, n) for n in range(40)]
    link = aerocpm.profile("soqpsk-tg", bit_rate=1e6, sample_rate=8e6, randomiser="rnrz-l")
    air = aerocpm.impair(aerocpm.modulate(b"".join(frames), link), link, cfo_hz=2e6, snr_db=20)
    write_recording("air.cs8", air)
    tap = 'kept = blocks.message_debug(); top.msg_connect(top.receiver, "pdus", kept, "store")'
    shown = "*(bytes(pmt.to_python(kept.get_message(n))[1]).hex() for n in range(30))"
    words = in_its_window("irig_receive", "kept.num_messages() >= 30", shown, tap)
    assert words == [frame.hex() for frame in frames[:30]]


def test_four_users_in_a_window():
    tap = (
        "kept = [blocks.vector_sink_b() for _ in range(4)]; "
        '[top.connect(getattr(top, f"user_{n}"), kept[n]) for n in range(4)]'
    )
    until = f"min(len(sink.data()) for sink in kept) > 3200 and {all_locked(4)}"
    shown = "*(row[2] for row in rows), *(bytes(sink.data()[:3200]).hex() for sink in kept)"
    words = in_its_window("cpm_ofdma", until, shown, tap)
    assert words[:4] == [f"cpm-ofdm-r{rate}" for rate in (12, 23, 23, 78)]
    for user, digits in enumerate(words[4:]):
        assert bytes.fromhex(digits) == b"This is user %d. " % user * 200


def test_a_station_in_a_window():
    links = 'top.ground.totals()["links"].values()'
    until = f'min(link["frames_ok"] for link in {links}) > 100 and {all_locked(3)}'
    names = in_its_window("station", until, "*(row[0] for row in rows)")
    assert names == ["chase", "target", "drone"]
    for name in names:
        frame = SYNC + f"This is {name}.".ljust(28).encode()
        assert Path(f"flight/{name}.bin").read_bytes()[:3200] == frame * 100


def test_four_users_from_a_script():
    sent = [payload(2000 + 1500 * user, user) for user in range(4)]
    for name, data in zip("abcd", sent, strict=True):
        Path(name).write_bytes(data)
    python(APPS / "four_users.py", *"abcd")
    assert [Path(f"user-{user}.bin").read_bytes() for user in range(4)] == sent


def test_a_station_from_a_script():
    python(APPS / "three_aircraft.py", "flight")
    for name in ("chase", "target", "drone"):
        frames = (
            SYNC + f"{name} frame {count:<{20 - len(name)}}\n".encode() for count in range(200)
        )
        assert Path(f"flight/{name}.bin").read_bytes() == b"".join(frames)


def test_the_scripts():
    Path("data").write_bytes(DATA)
    assert "'frames_lost': 0" in python(APPS / "send_file.py", "data", "copy")
    assert Path("copy").read_bytes() == DATA
    command("tx", "data", "-o", "a.sigmf-meta", "--sample-rate", "2M")
    assert len(python(APPS / "list_packets.py", "a.sigmf-meta").splitlines()) == 163


def test_the_release_s_flowgraphs_compile():
    flowgraphs = sorted(RELEASE.glob("*.grc"))
    subprocess.run(["grcc", *flowgraphs], check=True)
    python("-m", "py_compile", *(path.stem + ".py" for path in flowgraphs))


def test_the_release_s_other_settings_outrank_the_fields_that_it_lacked():
    Path("data").write_bytes(DATA[:2000])
    python(compiled("other_settings", RELEASE))
    assert DATA[:2000] in Path("copy").read_bytes()
    keys = {"randomiser": "rnrz-l", "line_code": "nrz-m", "polarity": "inverted"}
    link = aerocpm.profile("pcm-fm", sample_rate=4e6, bit_rate=1e6, **keys)
    assert Path("air.cf32").read_bytes() == aerocpm.modulate(DATA[:2000], link).tobytes()
