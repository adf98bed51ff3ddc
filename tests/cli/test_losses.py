# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands keep what they have received, and report every loss."""

import fcntl
import json
import os
import re
import signal
import struct
import subprocess
import sys
import tarfile
import termios
from pathlib import Path

import numpy as np
import pytest

from helpers import (
    HANG_S,
    command,
    isolated,
    noise,
    payload,
    running,
    transmit,
    wait_for,
    wait_until_listening,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]

DATA = payload(20_000)
SENT = 0.3 * transmit(DATA)


def started(*arguments, **streams):
    return running("aerocpm", *arguments, stderr=subprocess.PIPE, **streams)


def wait_until_read(pipe):
    def waiting():
        return struct.unpack("i", fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))[0]

    pipe.flush()
    wait_for(lambda: waiting() == 0, "the pipe empty")


@pytest.mark.parametrize("profile", ["cpm-ofdm-r23", "soqpsk-tg"])
def test_a_run_that_finds_nothing_leaves_the_output(profile):
    noise(50_000).tofile("a.cf32")
    Path("kept").write_bytes(DATA)
    command("rx", "a.cf32", "-p", profile, "-o", "kept", status=3)
    assert Path("kept").read_bytes() == DATA


@pytest.mark.parametrize(
    "line",
    [
        "rx a.cf32 -p own.yaml -o own.yaml",
        "rx a.cf32 -p own.yaml -o got --stats base.yaml",
        "rx a.cf32 -o link",
        "rx - -o a.cf32 < a.cf32",
        "rx a.cf32 -o - >> a.cf32",
        "ber -p own.yaml --ebn0 1 --csv own.yaml",
    ],
)
def test_no_output_replaces_an_input(line):
    files = {"a.cf32": SENT.tobytes(), "own.yaml": b"base: base.yaml", "base.yaml": b"h: 0.7"}
    for name, content in files.items():
        Path(name).write_bytes(content)
    os.link("a.cf32", "link")
    done = subprocess.run(f"aerocpm {line}", shell=True, capture_output=True, check=False)
    assert (done.returncode, b"overwritten" in done.stderr) == (2, True)
    assert {name: Path(name).read_bytes() for name in files} == files


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_finishes_the_files(number):
    files = ("-o", "got", "--record", "a.sigmf", "--stats", "stats.json")
    with started("rx", "-", *files, stdin=subprocess.PIPE) as rx:
        rx.stdin.write(SENT.tobytes())
        wait_until_read(rx.stdin)
        rx.send_signal(number)
        assert rx.wait() == 0
    assert Path("got").read_bytes() == DATA
    assert json.loads(Path("stats.json").read_text())["bytes"] == len(DATA)
    assert command("rx", "a.sigmf", "-o", "-").stdout == DATA
    assert Path("a.sigmf").read_bytes()[257:265] == tarfile.POSIX_MAGIC


def test_under_nohup_a_hang_up_is_ignored():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with running("nohup", "aerocpm", "rx", "-", "-o", "got", **pipes) as rx:
        for _ in range(2):
            rx.stdin.write(SENT.tobytes())
            wait_until_read(rx.stdin)
            rx.send_signal(signal.SIGHUP)
        rx.communicate(SENT.tobytes())
    assert (rx.returncode, Path("got").read_bytes()) == (0, 3 * DATA)


def test_a_transmission_that_is_cut_short_says_so():
    Path("data").write_bytes(payload(3_000_000))
    with started("tx", "data", "-o", "-", stdout=subprocess.PIPE) as tx:
        tx.stdout.read(1)
        tx.terminate()
        report = tx.communicate()[1]
    assert (tx.returncode, b"stopped before the end of data" in report) == (3, True)


@pytest.mark.parametrize("option", ["--stats", "--log", "--record"])
def test_a_full_device_for_a_side_file_does_not_cost_the_payload(option):
    SENT.tofile("a.cf32")
    done = command("rx", "a.cf32", "-o", "got", option, "/dev/full", status=3)
    assert (Path("got").read_bytes(), "No space" in done.stderr) == (DATA, True)


def test_a_recording_stops_short_of_a_full_disk():
    np.pad(SENT, (400_000, 0)).tofile("a.cf32")
    Path("disk").mkdir()
    script = """mount -t tmpfs -o size=2500k tmpfs disk
    aerocpm rx a.cf32 -o disk/got --record disk/a.sigmf-meta; test $? = 3 && cp disk/* ."""
    subprocess.run([*isolated("-m"), "sh", "-c", script], check=True, capture_output=True)
    assert Path("got").read_bytes() == DATA
    start = np.fromfile("a.sigmf-data", np.complex64)
    assert len(start) > 200_000
    assert not start.any()


def test_on_a_full_disk_what_was_received_is_kept_beside_the_old_file():
    data = payload(200_000)
    (0.3 * transmit(data)).tofile("a.cf32")
    Path("disk").mkdir()
    script = """mount -t tmpfs -o size=128k tmpfs disk && echo old > disk/got.bin
    cat a.cf32 | aerocpm rx - -o disk/got.bin; test $? = 3 && cp disk/* ."""
    done = subprocess.run([*isolated("-m"), "sh", "-c", script], check=True, capture_output=True)
    kept = Path("got-partial.bin").read_bytes()
    assert (Path("got.bin").read_text(), b"got-partial.bin" in done.stderr) == ("old\n", True)
    assert (kept == data[: len(kept)], len(kept) > 100_000) == (True, True)


def test_the_statistics_are_kept_when_the_payload_s_disk_is_full():
    (0.3 * transmit(payload(200_000))).tofile("a.cf32")
    Path("disk").mkdir()
    script = """mount -t tmpfs -o size=128k tmpfs disk
    aerocpm rx a.cf32 -o disk/got.bin --stats stats.json; test $? = 3"""
    subprocess.run([*isolated("-m"), "sh", "-c", script], check=True, capture_output=True)
    stats = json.loads(Path("stats.json").read_text())
    assert (stats["bytes"] >= 128 * 1024, "No space" in stats["output_error"]) == (True, True)


def test_an_input_that_shrinks_gives_status_3():
    Path("data").write_bytes(payload(3_000_000))
    with started("tx", "data", "-o", "-", "--format", "cs8", stdout=subprocess.PIPE) as tx:
        tx.stdout.read(1)
        os.truncate("data", 0)
        report = tx.communicate()[1]
    assert (tx.returncode, b"data shrank" in report) == (3, True)


def test_listening_on_a_multicast_address_joins_the_group():
    script = """
import socket, numpy as np
from gnuradio.aerocpm.io.datagrams import DatagramInput
listener = DatagramInput("udp://239.1.2.3:5000")
socket.socket(type=socket.SOCK_DGRAM).sendto(b"abc", ("239.1.2.3", 5000))
print(*listener.read_packets(9, None))
"""
    route = 'ip link set lo up multicast on && ip route add 239.0.0.0/8 dev lo && exec "$@"'
    line = [*isolated("-n"), "sh", "-c", route, "sh", sys.executable, "-c", script]
    done = subprocess.run(line, capture_output=True, check=True, timeout=HANG_S)
    assert done.stdout == b"b'abc'\n"


def test_every_datagram_is_sent_or_counted_as_dropped(udp_port, udp_socket):
    with started("tx", f"udp://:{udp_port}", "-o", "/dev/null") as tx:
        wait_until_listening(udp_port)
        tx.send_signal(signal.SIGSTOP)
        os.waitpid(tx.pid, os.WUNTRACED)
        for _ in range(60_000):
            udp_socket.sendto(bytes(100), ("127.0.0.1", udp_port))
        tx.send_signal(signal.SIGCONT)
        assert b"being dropped" in tx.stderr.readline()
        tx.terminate()
        report = tx.communicate()[1].decode().replace(",", "")
    sent, dropped = map(int, re.search(r"sent (\d+) bytes.* (\d+) datagrams", report).groups())
    assert (tx.returncode, sent // 100 + dropped) == (3, 60_000)
    assert min(sent, dropped) > 0


def test_an_exception_on_a_worker_reaches_the_caller():
    script = """
import resource
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
link = aerocpm.profile("sc-cpm-rc-2.0", info_bits=32768).spec
samples = core.transmit(link, bytes(9000))
pages = int(open("/proc/self/statm").read().split()[0])
room = pages * resource.getpagesize() + (16 << 20)  # Only the worker's decoder does not fit.
resource.setrlimit(resource.RLIMIT_AS, (room, room))
receiver = core.receiver(link)
try:
    receiver.push([samples])
    receiver.finish()
except MemoryError:
    print("told")
"""
    done = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_THRESHOLD_": "65536"},
        capture_output=True,
        check=False,
    )
    assert (done.returncode, done.stdout) == (0, b"told\n"), done.stderr
