# SPDX-License-Identifier: GPL-3.0-or-later
"""The link test, UDP, and recordings as they come from the field."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio.aerocpm import checkup
from scipy.signal import resample_poly

from helpers import channel, command, noise, payload, running, transmit, wait_until_listening

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]

DATA = payload(20_000)
SENT = 0.3 * transmit(DATA)


def save(name, samples):
    np.asarray(samples, np.complex64).tofile(name)


def test_the_link_test_counts_bit_errors():
    command("tx", "--test-pattern", "--duration", "100ms", "-o", "a.cf32")
    assert " 0 bit errors" in command("rx", "a.cf32", "--test-pattern").stderr
    command("channel", "a.cf32", "-o", "b.cf32", "--model", "awgn", "--snr", -1.8)
    command("rx", "b.cf32", "--test-pattern", "--log", "log.jsonl", status=3)
    last = json.loads(Path("log.jsonl").read_text().splitlines()[-1])
    assert last["pattern_bits"] == pytest.approx(0.1 * 5.64e6, rel=0.01)
    assert 0.1 < last["pattern_bit_errors"] / (984 * last["frames_lost"]) < 0.5
    assert last["snr_db"] == pytest.approx(-1.8, abs=1.5)  # The estimate is from a single pilot.


def test_a_terminal_gets_a_status_line():
    ours, theirs = pty.openpty()
    with running("aerocpm", "rx", "-", "-o", "got", stdin=subprocess.PIPE, stderr=theirs) as rx:
        os.close(theirs)
        rx.stdin.write(SENT[:-20_000].tobytes())
        rx.stdin.flush()
        shown = b""
        while b"LOCK" not in shown or b"x real time" not in shown:
            shown += os.read(ours, 999)  # This raises if rx ends first.
    os.close(ours)


@pytest.mark.parametrize(
    "options",
    [(), ("--no-pack",), ("--continuous", "--set", "interleave_s=0.02")],
    ids=["packed", "unpacked", "continuous"],
)
def test_udp_keeps_its_datagrams(options, udp_port, udp_socket):
    entry, exit_ = f"udp://:{udp_port}", f"udp://127.0.0.1:{udp_socket.getsockname()[1]}"
    with (
        running("aerocpm", "tx", entry, "-o", "-", *options, stdout=subprocess.PIPE) as tx,
        running("aerocpm", "rx", "-", "-o", exit_, stdin=tx.stdout) as rx,
    ):
        wait_until_listening(udp_port)
        datagrams = [payload(size, size) for size in (2, 123, 1472, 60_000, 5)]
        for datagram in datagrams:
            udp_socket.sendto(datagram, ("127.0.0.1", udp_port))
        assert [udp_socket.recv(1 << 16) for _ in datagrams] == datagrams
        assert "in use" in command("tx", entry, "-o", "a.cf32", status=2).stderr
        tx.send_signal(signal.SIGINT)
        assert (tx.wait(), rx.wait()) == (0, 0)


def test_an_inverted_spectrum_decodes_also_between_upright_bursts():
    heard = channel(SENT, snr_db=2, signal_power=0.09, cfo_hz=40e3, model="arrival")
    save("a.cf32", np.concatenate([heard.conj(), heard, 1j * heard.conj()]))
    done = command("rx", "a.cf32", "-o", "-")
    assert (done.stdout, "inverted" in done.stderr) == (3 * DATA, True)


@pytest.mark.parametrize(
    ("up", "down", "offset"), [(1, 1, 1e6), (8, 5, -4e6), (24, 25, 0), (4, 1, 15e6)]
)
def test_a_signal_off_centre_and_at_another_rate(up, down, offset):
    rate, samples = 12.5e6 * up / down, resample_poly(SENT, up, down, window=("kaiser", 4))
    name = f"gqrx_20260131_120000_2250000000_{rate:.0f}_fc.raw"
    save(name, samples * np.exp(2j * np.pi * offset / rate * np.arange(len(samples))))
    assert command("rx", name, "-o", "-", "--offset", offset, "--tx-rate", "12.5M").stdout == DATA


def integers(samples, kind):
    limits = np.iinfo(kind)
    return np.clip(samples.view(np.float32) * limits.max, limits.min, limits.max).astype(kind)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.cf32", noise(200_000), "only noise"),
        ("a.cs8", integers(noise(200_000, 4), np.int8), "clipping"),
        ("a.cf32", integers(SENT, np.int16), "--format cs16"),
        ("a.cs16", integers(SENT, np.int8), "--format cs8"),
        ("a.cs16", SENT, "--format cf32"),
        ("a.cf32", integers(noise(200_000, 0.1), np.int8), "do not look like floats"),
        ("a.cf32", np.zeros(200_000), "never change"),
        ("a.cf32", resample_poly(SENT, 3, 1).astype(np.complex64), "--tx-rate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_it_says_why_nothing_decoded(name, content, cause):
    content.tofile(name)
    assert cause in command("rx", name, "-o", "got", status=3).stderr


@pytest.mark.parametrize(
    ("options", "remedy"),
    [("--offset 2M", "leave out --offset"), ("--tx-rate 5M", "leave out --tx-rate")],
)
def test_the_diagnosis_names_the_option_at_fault(options, remedy):
    save("a.cf32", SENT)
    report = command("rx", "a.cf32", "-o", "got", *options.split(), status=3).stderr
    assert (remedy in report, "no signal" in report, report.count("\n")) == (True, False, 1)


@pytest.mark.parametrize("name", ["a.wav", "a.sigmf"])
def test_containers_carry_the_link_and_its_rate(name):
    command("tx", "-", "-o", name, "--sample-rate", "2M", stdin=DATA)
    assert command("rx", name, "-o", "-").stdout == DATA


def doctor(**environment):
    done = subprocess.run(
        [sys.executable, checkup.__file__],
        env=os.environ | environment,
        capture_output=True,
        text=True,
        check=False,
    )
    return done.returncode, done.stdout


def test_the_doctor_passes_a_sound_tree():
    report = command("doctor").stdout.decode()
    assert ("BROKEN" in report, "GRC finds the blocks" in report) == (False, True), report


@pytest.mark.parametrize(
    ("module", "source", "remedy"),
    [
        ("numpy", "__version__ = '2.1.0'", "numpy<2"),
        (
            "gnuradio/aerocpm",
            "raise ImportError('referenced unknown base type gr::block')",
            "rebuild it with pybind11",
        ),
        ("gnuradio/aerocpm", "raise ImportError('cannot open shared object file')", "ldconfig"),
        ("gnuradio", "import sys; assert sys.prefix == sys.base_prefix; gr = 1", "wrong Python"),
    ],
)
def test_the_doctor_names_the_remedy(here, module, source, remedy):
    (here / "broken" / module).mkdir(parents=True)
    if "/" in module:
        (here / "broken/gnuradio/__init__.py").write_text(
            "import pkgutil\n__path__ = pkgutil.extend_path(__path__, __name__)"
        )
    (here / "broken" / module / "__init__.py").write_text(source)
    status, report = doctor(PYTHONPATH=f"{here}/broken:{os.environ.get('PYTHONPATH', '')}")
    assert (status, remedy in report) == (1, True), report
