# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    CPM_OFDM,
    PROFILES,
    command,
    noise,
    only_sent_frames,
    payload,
    running,
    size_of,
    transmit,
    wait_for,
)

pytestmark = pytest.mark.slow

DATA = payload(30_000)


@pytest.fixture(autouse=True)
def files(here):
    (here / "data").write_bytes(DATA)
    (0.4 * transmit(DATA)).tofile("sent.cf32")


def test_demo():
    report = command("demo").stdout.decode()
    assert "byte for byte" in report
    assert Path("aerocpm-demo.png").read_bytes().startswith(b"\x89PNG")
    assert "only" in command("demo", "data", "--ebn0", 0, status=3).stdout.decode()


@pytest.mark.parametrize(
    ("name", "extension"),
    list(
        zip(
            CPM_OFDM,
            ["cs16", "cs8", "cf32", "cs16", "cs8", "cu8", "sigmf-meta", "sigmf-data"],
            strict=True,
        )
    ),
)
def test_a_file_crosses_a_channel(name, extension):
    command("tx", "data", "-o", f"a.{extension}", "-p", name)
    faults = ("--model", "arrival", "--snr", 14, "--cfo", "-30 kHz", "--ppm", 20, "--dc", -3)
    command("channel", f"a.{extension}", "-o", f"b.{extension}", *faults)
    assert command("rx", f"b.{extension}", "-o", "got", "--stats", "stats.json").stdout == b""
    assert Path("got").read_bytes() == DATA
    stats = json.loads(Path("stats.json").read_text())
    assert (stats["bytes"], stats["frames_lost"], stats["profile"]) == (len(DATA), 0, name)
    assert stats["cfo_hz"] == pytest.approx(-30e3 + 1126, abs=60)


def test_pipes_carry_nothing_but_the_data():
    raw = ("--format", "cs8", "--sample-rate", "2M")
    sent = command("tx", "-", "-o", "-", *raw, stdin=DATA).stdout
    heard = command(
        "channel", "-", "-o", "-", "--model", "awgn", "--snr", 5, *raw, stdin=sent
    ).stdout
    done = command("rx", "-", "-o", "-", "--stats", "stats.json", *raw, stdin=heard)
    assert done.stdout == DATA
    assert json.loads(Path("stats.json").read_text())["snr_db"] == pytest.approx(5, abs=0.3)


def test_sigmf_carries_the_sample_rate():
    command("tx", "data", "-o", "a.sigmf-meta", "--sample-rate", "40 MHz")
    assert command("rx", "a.sigmf-meta", "-o", "-").stdout == DATA


def test_a_profile_of_one_s_own():
    Path("own.yaml").write_bytes(
        command("profiles", "cpm-ofdm-r78").stdout.replace(b"1022", b"2044")
    )
    command("tx", "data", "-o", "a.cs16", "-p", "own.yaml")
    assert "-p and --set" in command("rx", "a.cs16", "-o", "got", status=3).stderr
    assert command("rx", "a.cs16", "-o", "-", "-p", "own.yaml").stdout == DATA


def test_profiles_lists_them_all():
    listing = command("profiles").stdout.decode()
    assert all(name in listing for name in PROFILES)


def test_what_was_good_is_written_when_frames_are_lost():
    samples = np.fromfile("sent.cf32", np.complex64)
    samples[100_000:120_000] = 0
    samples.tofile("hole.cf32")
    got = command("rx", "hole.cf32", "-o", "-", status=3).stdout
    assert len(DATA) - 3000 < len(got) < len(DATA)
    assert only_sent_frames(got, DATA)


def test_nothing_found():
    noise(100_000).tofile("noise.cf32")
    done = command("rx", "noise.cf32", "-o", "-", "--stats", "stats.json", status=3)
    assert (done.stdout, "no signal" in done.stderr) == (b"", True)
    assert json.loads(Path("stats.json").read_text())["frames_ok"] == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx missing -o kept.cf32", "missing: No such file"),
        ("tx . -o kept.cf32", "Is a directory"),
        ("tx empty.cf32 -o kept.cf32", "is empty"),
        ("tx data -o kept.cf32 -p nope", "cpm-ofdm-r23"),
        ("tx data -o kept.cf32 --set h", "KEY=VALUE"),
        ("tx data -o kept.cf32 --sample-rate 0", "1000 to"),
        ("tx data -o kept.cf32 --sample-rate fast", "12.5M"),
        ("tx data -o what.xyz", "--format"),
        ("tx data -o nowhere/a.cf32", "cannot write nowhere/a.cf32"),
        ("tx data -o /dev/full", "No space left"),
        ("tx data", "--output"),
        ("rx kept.cf32 -o kept.cf32", "would be overwritten"),
        ("rx empty.cf32 -o kept.cf32", "no samples"),
        ("rx sent.cf32 -o kept.cf32 --stats nowhere/stats.json", "cannot write"),
        ("rx broken.sigmf-meta -o kept.cf32", "not valid JSON at line 1"),
        ("channel sent.cf32 -o kept.cf32 --model sea", "arrival"),
        ("channel sent.cf32 -o kept.cf32 --model awgn --snr nan", "snr_db is nan"),
        ("channel empty.cf32 -o kept.cf32 --model awgn", "no signal"),
        ("fly", "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_costs_nothing(here, arguments, cause):
    for name, text in {"kept.cf32": "precious", "empty.cf32": "", "broken.sigmf-meta": "{"}.items():
        Path(name).write_text(text)
    before = sorted(here.iterdir())
    done = command(*arguments.split(), status=2)
    assert cause in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == (b"", 1)
    assert Path("kept.cf32").read_text() == "precious"
    assert sorted(here.iterdir()) == before


def test_a_quiet_pipe_strands_nothing_and_ctrl_c_ends_cleanly():
    pipe = subprocess.PIPE
    with (
        running("aerocpm", "tx", "-", "-o", "-", stdin=pipe, stdout=pipe) as tx,
        running("aerocpm", "rx", "-", "-o", "got", stdin=tx.stdout, stderr=pipe) as rx,
    ):
        os.write(tx.stdin.fileno(), b"first")
        wait_for(lambda: size_of("got") == 5, "the first word")
        os.write(tx.stdin.fileno(), b"second")
        wait_for(lambda: size_of("got") == 11, "the second word")
        rx.send_signal(signal.SIGINT)
        assert b"received 11 bytes" in rx.communicate()[1]
        tx.stdin.close()
        assert (tx.wait(), rx.returncode, Path("got").read_bytes()) == (0, 0, b"firstsecond")


def test_a_closed_pipe_is_an_error_and_no_hang():
    pipe = subprocess.PIPE
    with running("aerocpm", "tx", "/dev/zero", "-o", "-", stdout=pipe, stderr=pipe) as tx:
        tx.stdout.read(1000)
        tx.stdout.close()
        assert b"Broken pipe" in tx.stderr.read()
        assert tx.wait() == 2


def test_rx_finds_another_family_in_a_file_and_names_it_in_a_pipe():
    sent = payload(3000)
    command("tx", "-", "-o", "air.cs16", "-p", "p-cpm-rec-2.0", stdin=sent)
    assert command("rx", "air.cs16", "-o", "-").stdout == sent
    piped = Path("air.cs16").read_bytes()
    done = command("rx", "-", "-o", "-", "--format", "cs16", stdin=piped, status=3)
    assert "give -p p-cpm-rec-2.0" in done.stderr


def test_gnu_radio_logs_stay_out_of_the_payload(here):
    (here / "sitecustomize.py").write_text(
        "import atexit, sys\n"
        "atexit.register(lambda: sys.modules['gnuradio.gr'].logger('buffer').error('complaint'))"
    )
    path = f"PYTHONPATH={here}:{os.environ.get('PYTHONPATH', '')}"
    done = command("rx", "sent.cf32", "-o", "-", wrapper=("env", path))
    assert done.stdout == DATA
    assert "complaint" in done.stderr
