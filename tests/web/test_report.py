# SPDX-License-Identifier: GPL-3.0-or-later
"""What a report holds, and how it behaves as a side file."""

import base64
import json
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import aerocpm, gr
from gnuradio.aerocpm.io.blocks import stream_source
from gnuradio.aerocpm.io.captures import Capture
from gnuradio.aerocpm.io.recordings import Reader, Writer
from gnuradio.aerocpm.profiles.thresholds import MEASURED_DB, needed_ebn0_db
from gnuradio.aerocpm.station.snapshots import snapshots_of

from helpers import isolated, noise, payload, script, transmit, write_recording
from web_helpers import FADE_S, LENGTH_S, LINKS, RATE, band, rows_of, saved_state

pytestmark = pytest.mark.usefixtures("here")


def level_db(row, offset_hz):
    levels = np.frombuffer(base64.b64decode(row["levels"]), np.uint8)
    centre = round((offset_hz / RATE + 0.5) * len(levels))
    return levels[centre - 8 : centre + 8].mean()


@pytest.mark.parametrize("source", ["array", "band.cf32", "band.wav", "band.sigmf"])
def test_a_short_recording_shows_its_fade_in_signal_time(source):
    if source != "array":
        write_recording(source, 0.5 * band(), sample_rate=RATE)
    samples = band() if source == "array" else source
    options = {"station": LINKS, "sample_rate": RATE, "log_file": "log.jsonl"}
    result = aerocpm.receive(samples, None, report_file="r.html", **options)
    state = saved_state("r.html")
    steady, faded = state["links"]
    assert (steady["condition"], faded["condition"]) == ("complete", "damaged")
    assert state["summary"] == list(result.report)
    assert steady["ebn0_db"] == pytest.approx(20, abs=1.5)
    assert steady["margin_db"] == pytest.approx(steady["ebn0_db"] - 10.4)
    assert steady["displays"].keys() == {"i", "q", "hz", "gain_db"}

    # The log and the page both get each gap.
    gaps, own = rows_of(faded["gaps"]), result.stats["links"][faded["name"]]
    logged = [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]
    assert len(gaps) == own["gap_count"] == sum("event" in line for line in logged) > 0
    longest = max(gaps, key=lambda gap: gap["lost_s"])
    assert (longest["start_s"], longest["end_s"]) == pytest.approx(FADE_S, abs=0.01)
    assert faded["gaps"]["causes"][longest["cause"]] == "fade"
    assert sum(row["bytes"] for row in rows_of(faded["history"])) == own["bytes"]

    rows = rows_of(state["waterfall"])
    assert len(rows) > 80
    assert rows[-1]["end_s"] == pytest.approx(LENGTH_S, abs=0.015)
    assert all(level_db(row, -250e3) > level_db(row, 450e3) + 10 for row in rows)
    dark_s = [row["end_s"] for row in rows if level_db(row, 200e3) < level_db(row, 450e3) + 5]
    assert (min(dark_s), max(dark_s)) == pytest.approx(FADE_S, abs=0.012)


def test_a_file_that_the_receiver_reads_itself_gives_a_true_spectrum():
    data = payload(100_000)
    sent = aerocpm.modulate(data, amplitude=0.02)
    tone = 0.1 * np.exp(2j * np.pi * 0.46875 * np.arange(len(sent)))
    write_recording("a.sigmf-meta", (sent + tone).astype(np.complex64), sample_rate=12.5e6)
    aerocpm.receive("a.sigmf-meta", "out.bin", profile="cpm-ofdm-r23", report_file="r.html")
    spectrum = saved_state("r.html")["spectrum_db"]
    assert Path("out.bin").read_bytes() == data
    assert np.argmax(spectrum) / len(spectrum) - 0.5 == 0.46875
    assert max(spectrum) == pytest.approx(-20, abs=0.2)


def test_samples_that_the_recorder_lost_are_a_gap_and_a_blank():
    writer = Writer("a.sigmf-meta", None, RATE, 2.25e9, start=Capture(0, 1_800_000_000))
    writer.write(band()[:200_000])
    writer.note(Capture(200_000, 1_800_000_005, 0.2))
    writer.write(band()[200_000:])
    writer.commit()
    aerocpm.receive("a.sigmf-meta", None, station=LINKS[:1], report_file="r.html")
    state = saved_state("r.html")
    rows = rows_of(state["waterfall"])
    assert (state["overflows"], state["links"][0]["gaps"]["causes"]) == (1, ["overflow"])
    assert rows[-1]["end_s"] == pytest.approx(LENGTH_S + 5, abs=0.015)
    assert not [row for row in rows if row["end_s"] > 0.21 and row["start_s"] < 4.99]


def test_blanks_and_dates_stay_in_place_when_the_clock_jumps_both_ways():
    writer = Writer("a.sigmf-meta", None, RATE, 2.25e9, start=Capture(0, 1_800_000_000))
    writer.write(band())
    writer.note(Capture(400_000, 1_800_003_600, 0.4))
    writer.note(Capture(500_000, 1_700_000_000))
    writer.commit()
    shown, cpu_s = [], time.process_time()
    options = {"station": LINKS[1:], "report_file": "r.html", "progress": shown.append}
    result = aerocpm.receive("a.sigmf-meta", None, **options)
    state = saved_state("r.html")
    ends_s = np.array([row["end_s"] for row in rows_of(state["waterfall"])])
    around_s = ends_s[ends_s < 100].max(), ends_s[ends_s > 100].min() - 3600
    assert around_s == pytest.approx((0.4, 0.405), abs=0.006)

    fade = rows_of(state["links"][0]["gaps"])[0]
    assert fade["utc_ms"] / 1e3 - 1_800_000_000 == pytest.approx(FADE_S[0], abs=0.01)
    assert result.stats["signal_s"] > 3600
    # The hour that the recorder lost was not decoded, so it adds nothing to the margin.
    assert state["real_time_margin"] * (time.process_time() - cpu_s) < 1000
    assert max(each["real_time_margin"] for each in shown) < 1000


@pytest.mark.parametrize("profile", ["soqpsk-tg", "soqpsk-ldpc-1024-r12"])
@pytest.mark.parametrize(("tail_bytes", "condition"), [(300, "complete"), (2500, "damaged")])
def test_bits_that_go_on_without_frames_are_a_loss(profile, tail_bytes, condition):
    frames = b"".join(b"\xfe\x6b\x28\x40" + payload(124, seed) for seed in range(8))
    link = aerocpm.profile(profile, sample_rate=RATE, bit_rate=100e3)
    sent = aerocpm.modulate(frames + payload(tail_bytes, 99), link)
    options = {"profile": link, "sync_word": "FE6B2840", "frame_bits": 1024}
    result = aerocpm.receive(sent, "a.bin", report_file="r.html", **options)
    assert Path("a.bin").read_bytes() == frames
    assert saved_state("r.html")["links"][0]["condition"] == condition
    assert result.complete == (condition == "complete")
    assert result.complete != any("hold no frames" in line for line in result.report)
    expected = [] if result.complete else [(8 * 1024 / 100e3, 8 * tail_bytes / 100e3)]
    gaps = [(gap["start_s"], gap["duration_s"]) for gap in result.stats["gaps"]]
    assert np.allclose(gaps, expected, atol=0.012)
    assert len(rows_of(saved_state("r.html")["links"][0]["gaps"])) == len(gaps) == len(expected)


def test_bits_before_the_first_frame_are_noted():
    frames = b"".join(b"\xfe\x6b\x28\x40" + payload(124, seed) for seed in range(8))
    link = aerocpm.profile("soqpsk-tg", sample_rate=RATE, bit_rate=100e3)
    sent = aerocpm.modulate(payload(2500, 99) + frames, link)
    result = aerocpm.receive(sent, "a.bin", profile=link, sync_word="FE6B2840", frame_bits=1024)
    assert (result.complete, Path("a.bin").read_bytes()) == (True, frames)
    assert re.search(r"the first 20,0\d\d bits \(0.2 s\) hold no frames", result.report[1])


def test_very_many_gaps_make_no_note_about_the_first_bits():
    slipping = 3 * b"\xfe\x6b\x28\x40\x1d\x97\x42\xc5" + b"\x36"
    link = aerocpm.profile("soqpsk-tg", sample_rate=RATE, bit_rate=250e3)
    sent = aerocpm.modulate(10_500 * slipping, link)
    result = aerocpm.receive(sent, None, profile=link, sync_word="FE6B2840", frame_bits=64)
    assert result.stats["gap_count"] > 10_400
    assert not [line for line in result.report if "hold no frames" in line]


@pytest.mark.parametrize(
    ("ebn0_db", "silence_s", "condition"),
    [(16, 0.5, "complete"), (16, 1.5, "ended"), (8, 0, "doubtful")],
)
def test_bare_bits_get_a_clean_verdict_only_if_strong_to_the_end(ebn0_db, silence_s, condition):
    link = aerocpm.profile("soqpsk-tg", sample_rate=400e3, bit_rate=100e3)
    sent = np.pad(aerocpm.modulate(payload(20_000), link, amplitude=1), (0, int(400e3 * silence_s)))
    heard = sent + noise(len(sent), 4 / 10 ** (ebn0_db / 10))
    assert aerocpm.receive(heard, None, profile=link, report_file="r.html").complete
    assert saved_state("r.html")["links"][0]["condition"] == condition


def test_a_framed_link_s_history_from_a_file_is_in_place_though_its_decoder_lags():
    link = aerocpm.profile("cpm-ofdm-r23", sample_rate=2e6)
    sent = aerocpm.modulate(payload(170_000), link, amplitude=1)
    write_recording("a.cf32", np.pad(sent, (0, 5_000_000)) + noise(len(sent) + 5_000_000, 0.2))
    aerocpm.receive("a.cf32", None, profile=link, report_file="r.html")
    (shown,) = saved_state("r.html")["links"]
    assert shown["heard_s"] == pytest.approx(len(sent) / 2e6, abs=0.02)
    rows = rows_of(shown["history"])
    sent_by_then = np.minimum([row["end_s"] * link.bit_rate / 8 for row in rows], 170_000)
    assert np.cumsum([row["bytes"] for row in rows]) == pytest.approx(sent_by_then, abs=2500)


def test_lost_blocks_are_no_part_of_the_bit_rate():
    link = aerocpm.profile("soqpsk-ldpc-1024-r12", sample_rate=RATE, bit_rate=100e3)
    sent = aerocpm.modulate(payload(12_800), link, amplitude=1)
    heard = sent + noise(len(sent), 10 / 10**0.1)
    stats = aerocpm.receive(heard, None, profile=link, report_file="r.html").stats
    assert stats["blocks_lost"] > 10
    shown = saved_state("r.html")["links"][0]["bit_rate"]
    assert shown == pytest.approx(1024 * stats["blocks_ok"] / stats["signal_s"])


@pytest.mark.parametrize("sample_rate", [1e4, 1e6, 4e6])
@pytest.mark.parametrize("name", ["cf32", "cs16"])
def test_a_radio_gives_five_snapshots_a_second_at_their_times(sample_rate, name, here):
    """A tone sweeps the band in a second, so its frequency tells the time."""
    time_s = np.arange(int(1.05 * sample_rate)) / sample_rate
    chirp = np.exp(1j * np.pi * sample_rate * (time_s / 1.1 - 1) * time_s).astype(np.complex64)
    write_recording(f"air.{name}", chirp / 2)
    reader = Reader(f"air.{name}")
    top, port = gr.top_block(), stream_source(reader, reader.format.item)
    snapshots = snapshots_of(
        top,
        SimpleNamespace(readers=(), ports=[port], sample_rate=sample_rate, format=reader.format),
    )
    top.run()
    found = [(end_s, 1.1 * np.argmax(power) / len(power)) for end_s, power in snapshots.until(9)]
    step_s = max(0.2, 4096 / sample_rate)
    assert len(found) == int(1.05 / step_s)
    assert all(0 <= end_s - true_s <= step_s + 0.01 for end_s, true_s in found)


def test_users_of_a_shared_band_are_links_and_a_silent_one_is_no_trouble():
    sent = aerocpm.modulate(payload(3000), aerocpm.profile(users=4, user=1))
    heard = sent + noise(len(sent), 1e-3)
    aerocpm.receive(heard, None, settings={"users": 4}, report_file="r.html")
    links = saved_state("r.html")["links"]
    assert [link["condition"] for link in links] == ["silent", "complete", "silent", "silent"]
    assert links[1]["needed_db"] == 2.3
    assert links[0]["offset_hz"] < links[1]["offset_hz"] < 0 < links[2]["offset_hz"]


@pytest.mark.parametrize("value", [0, np.nan, np.inf, 3e38])
def test_it_is_written_when_nothing_decodes(value):
    samples = np.full(50_000, value, np.complex64)
    aerocpm.receive(samples, None, profile="cpm-ofdm-r23", report_file="r.html")
    state = saved_state("r.html")
    json.dumps(state, allow_nan=False)
    assert state["links"][0]["condition"] == "nothing"
    assert state["links"][0]["ebn0_db"] is None


def test_its_failure_costs_no_payload_and_it_replaces_no_input():
    data = payload(2000)
    write_recording("a.cf32", aerocpm.modulate(data))
    before = Path("a.cf32").read_bytes()
    with pytest.warns(aerocpm.LinkWarning, match="the payload is not affected"):
        assert not aerocpm.receive("a.cf32", "out.bin", report_file="/dev/full").complete
    Path("link.html").symlink_to("a.cf32")
    for name in "a.cf32", "link.html", "out.bin":
        with pytest.raises(aerocpm.InputError, match="overwritten"):
            aerocpm.receive("a.cf32", "out.bin", report_file=name)
    assert (Path("a.cf32").read_bytes(), Path("out.bin").read_bytes()) == (before, data)


@pytest.mark.filterwarnings("ignore:r.html covers the run only")
def test_it_is_kept_when_the_payload_s_reader_goes():
    reading, writing = os.pipe()
    reader = threading.Thread(target=lambda: (os.read(reading, 1), os.close(reading)))
    reader.start()
    sent = aerocpm.modulate(payload(200_000))
    with pytest.raises(OSError, match="Broken pipe"):
        aerocpm.receive(sent, f"/dev/fd/{writing}", report_file="r.html")
    os.close(writing)
    reader.join()
    state = saved_state("r.html")
    assert state["links"][0]["condition"] == "unwritten"
    assert "Broken pipe" in state["summary"][0]


def test_a_missing_library_is_named_before_the_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    with pytest.raises(aerocpm.InputError, match="python3-plotly"):
        aerocpm.receive(band(), "out.bin", report_file="r.html")
    assert not list(Path().iterdir())


def test_a_run_without_a_page_imports_none_of_it():
    script(
        "import sys\nfrom gnuradio import aerocpm\nfrom gnuradio.aerocpm.cli import rx\n"
        "aerocpm.demodulate(aerocpm.modulate(b'a'))\n"
        "assert not {'jinja2', 'plotly', 'gnuradio.aerocpm.web'} & sys.modules.keys()"
    )


def test_the_thresholds_are_the_manuals():
    page = (Path(__file__).parents[2] / "docs/waveforms.md").read_text()
    rows = re.findall(r"^\| `(\S+)` *\| [\d.]+ *\| [\d.]+ *\| ([\d.]+)", page, re.M)
    assert {name: float(level) for name, level in rows} == MEASURED_DB


def test_a_margin_is_over_the_profile_in_use_and_only_if_that_was_measured():
    default = aerocpm.profile()
    assert needed_ebn0_db(default, "cpm-ofdm-1.5") == 6.1
    assert 2.3 < needed_ebn0_db(default, "cpm-ofdm-r78") < needed_ebn0_db(default, "cpm-ofdm-r89")
    assert needed_ebn0_db(aerocpm.profile("pcm-fm", bit_rate=1e5, randomiser="rnrz-l")) == 8.2
    assert needed_ebn0_db(aerocpm.profile(iterations=2)) is None
    assert needed_ebn0_db(aerocpm.profile("gmsk")) is None


@pytest.mark.slow
def test_a_radio_s_report_has_its_band_and_its_date():
    transmit(payload(60_000), "soqpsk-tg", bit_rate=500e3).tofile("air.cf32")
    usrp = Path(__file__).parents[1] / "radios/stand_in_usrp.py"
    line = [*isolated("-n"), sys.executable, usrp, "rx", "uhd:", "--freq", "2250M", "-o", "a.bin"]
    line += ["-p", "soqpsk-tg", "--bit-rate", "500k", "--report", "r.html"]
    subprocess.run(line, check=True, capture_output=True)
    state = saved_state("r.html")
    (link,) = state["links"]
    assert link["condition"] == "complete"
    assert state["centre_hz"] + link["offset_hz"] == 2250e6
    assert state["time"]
    assert len(state["waterfall"]["rows"]) >= 3
