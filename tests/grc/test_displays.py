# SPDX-License-Identifier: GPL-3.0-or-later
"""The status table and the plot of the channel's response."""

import json
import os
import subprocess

import pytest
from gnuradio import aerocpm, blocks
from gnuradio.aerocpm.displays.readings import LinkHistory, State

from helpers import HANG_S, script

DASH = "\N{EN DASH}"


def counters(signal_s, **changes):
    """Those of a link that delivers 1 Mbit/s."""
    steady = {
        "locked": True,
        "profile": "pcm-fm",
        "latest_ebn0_db": 12.34,
        "latest_cfo_hz": -1500.4,
    }
    counts = {"bytes": 125_000 * signal_s, "frames_ok": 9, "frames_lost": 0, "gap_count": 0}
    return steady | counts | {"signal_s": signal_s} | changes


def test_the_state_follows_a_flight():
    lost, history = {"frames_lost": 1200}, LinkHistory()
    flight = [
        (counters(0, locked=False), State.SEARCHING),
        (counters(1), State.LOCKED),
        (counters(2, **lost), State.LOSING),
        (counters(3, **lost), State.LOSING),
        (counters(4, **lost), State.LOCKED),
        (counters(5, **lost, locked=False), State.SEARCHING),
        (counters(6, **lost, gap_count=1), State.LOSING),
        (counters(6, **lost, gap_count=1), State.LOSING),
        (counters(6, **lost, gap_count=1), State.STOPPED),
        (counters(7, **lost, gap_count=1, frames_damaged=1), State.LOSING),
    ]
    readings = [history.read(stats, now_s) for now_s, (stats, _) in enumerate(flight)]
    assert [reading.state for reading in readings] == [state for _, state in flight]
    assert readings[4].figures == ("pcm-fm", "12.3 dB", "-1,500 Hz", "1 Mbit/s", "1,200", "0")
    assert readings[5].figures[1:3] == (DASH, DASH)
    assert readings[8].figures[1:4] == (DASH, DASH, "0 bit/s")


def test_a_lock_without_the_sync_word_is_no_data():
    history = LinkHistory()
    flight = [
        counters(n, frames_ok=ok, frames_damaged=0) for n, ok in enumerate([0, 0, 0, 5, 5, 5])
    ]
    states = [history.read(stats, now_s).state for now_s, stats in enumerate(flight)]
    assert states == [State.LOCKED, State.LOCKED, State.EMPTY] * 2


def test_an_output_that_fails_is_shown_with_its_cause():
    reading = LinkHistory().read(counters(1, output_error="the disk is full"), 0)
    assert (reading.state, reading.cause) == (State.UNWRITTEN, "the disk is full")


def test_bare_bits_claim_no_count_of_lost_frames():
    assert LinkHistory().read(counters(1, frames_ok=0), 0).figures[4] == DASH


def test_only_a_receiver_or_a_station_can_be_watched():
    with pytest.raises(ValueError, match="'sink' has no status"):
        aerocpm.status_display({"sink": blocks.null_sink(1)})


def offscreen(source):
    """Runs the source, and returns the JSON that it prints."""
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        script(source), capture_output=True, text=True, env=environment, timeout=HANG_S
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.slow
def test_qt_waits_for_a_display_and_a_display_for_its_application():
    assert offscreen("""
import json
from gnuradio import aerocpm
found = ["PyQt5" in sys.modules]
for make in (aerocpm.response_display, lambda: aerocpm.status_display({"a": aerocpm.receiver()})):
    try:
        make()
    except ValueError as error:
        found.append("QApplication" in str(error))
print(json.dumps(found))
""") == [False, True, True]


@pytest.mark.slow
def test_the_table_keeps_names_as_text_and_outlasts_a_failure():
    texts, formats, cause = offscreen("""
import json
from PyQt5 import Qt
from gnuradio import aerocpm
class failed(aerocpm.receiver):
    def totals(self):
        raise RuntimeError("no memory")
application = Qt.QApplication([])
station = aerocpm.station_sink([{"name": "<b>a", "profile": "pcm-fm", "bit_rate": 1e6}], None, 4e6)
display = aerocpm.status_display({"broken": failed(), "station": station})
labels = display.qwidget().findChildren(Qt.QLabel)[8:]
formats = list({int(label.textFormat()) for label in labels})
print(json.dumps([[label.text() for label in labels], formats, labels[1].toolTip()]))
""")
    assert (texts[0], texts[1][2:], cause) == ("broken", "FAILED", "no memory")
    assert (texts[8], texts[9][2:], formats) == ("<b>a", "NO LOCK", [0])


@pytest.mark.slow
@pytest.mark.parametrize("profile", ["soqpsk-tg", "cpm-ofdm-r23"])
def test_a_notch_is_drawn_at_its_frequency(profile):
    notch_hz, depth_db = offscreen(f"""
import json, os
import numpy as np
from PyQt5 import Qt
from gnuradio import aerocpm, blocks, gr, qtgui
from helpers import payload, wait_for

axis, drawn = [], blocks.probe_signal_vf(512)
qtgui.vector_sink_f.set_x_axis = lambda _, *start_and_step: axis.append(start_and_step)
application, top = Qt.QApplication([]), gr.top_block()
link = aerocpm.profile({profile!r}, sample_rate=4e6)
sent = 1e-3 * aerocpm.modulate(payload(10_000), link)
samples = sent - 0.75 * np.exp(2j * np.pi * 200e3 * 2 / 4e6) * np.roll(sent, 2)
receiver = aerocpm.receiver(link)
connect = aerocpm.response_display.connect
aerocpm.response_display.connect = lambda self, *chain: (
    connect(self, *chain), connect(self, chain[-2], drawn)
)
display = aerocpm.response_display()
top.connect(blocks.vector_source_c(samples, True), receiver)
top.msg_connect(receiver, "channel", display, "channel")
top.start()
wait_for(lambda: application.processEvents() or len(axis) > 1 and any(drawn.level()), "a plot")
gains_db, hz = np.array(drawn.level()), 1e6 * (axis[-1][0] + axis[-1][1] * np.arange(512))
deepest = np.argmin(np.where(abs(hz) < 400e3, gains_db, 0))
print(json.dumps([hz[deepest], gains_db[deepest]]), flush=True)
os._exit(0)
""")
    assert notch_hz == pytest.approx(200e3, abs=32e3)
    assert -16 < depth_db < -8


@pytest.mark.slow
def test_the_plot_paints_the_latest_response_and_not_an_older_one():
    assert offscreen("""
import json, os
import numpy as np, pmt
from PyQt5 import Qt
from gnuradio import aerocpm, gr, pdu
from helpers import wait_for

application, top = Qt.QApplication([]), gr.top_block()
display, sender = aerocpm.response_display(), pdu.pdu_set(pmt.intern("span_hz"), pmt.to_pmt(1e6))
top.msg_connect(sender, "pdus", display, "channel")
display.qwidget().resize(600, 400)
display.qwidget().show()
top.start()

def shows_a_notch():
    application.processEvents()
    image = display.qwidget().grab().toImage()
    return any(image.pixel(x, 200) == 0xFF0000FF for x in range(image.width()))

found = [shows_a_notch()]
for depth_db in (-28, 0):
    gains_db = np.float32(depth_db * (abs(np.arange(64) - 32) < 4))
    message = pmt.cons(pmt.make_dict(), pmt.to_pmt(gains_db))
    sender.to_basic_block()._post(pmt.intern("pdus"), message)
    wait_for(lambda: shows_a_notch() == bool(depth_db), "the new response")
print(json.dumps(found), flush=True)
os._exit(0)
""") == [False]
