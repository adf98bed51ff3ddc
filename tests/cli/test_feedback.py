# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --feedback and rx --feedback."""

import json
import socket
import subprocess
from pathlib import Path

import pytest

from helpers import command, payload

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]


@pytest.fixture
def url():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"udp://:{probe.getsockname()[1]}"


def close_the_loop(url, sent, received):
    common = ["--sample-rate", "2M", "--feedback", url]
    with subprocess.Popen(
        ["aerocpm", "tx", "-o", "-", *common, *sent], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as tx:
        line = ["aerocpm", "rx", "-", "--stats", "stats.json", *common, *received]
        subprocess.run(line, stdin=tx.stdout, check=True)
        assert b" 0 malformed" in tx.stderr.read()
    assert tx.returncode == 0
    return json.loads(Path("stats.json").read_text())


def test_a_file_arrives_whole_on_the_top_rung_of_the_user_s_ladder(url):
    Path("data").write_bytes(payload(1_000_000))
    stats = close_the_loop(url, ["data", "--ladder", "cpm-ofdm-r23,cpm-ofdm-1.1"], ["-o", "got"])
    assert Path("got").read_bytes() == payload(1_000_000)
    assert (stats["profile"], stats["recommended_profile"]) == ("cpm-ofdm-1.1", "cpm-ofdm-1.5")


def test_the_link_test_survives_the_changes(url):
    stats = close_the_loop(url, ["--test-pattern", "--duration", "8"], ["--test-pattern"])
    assert (stats["profile"], stats["pattern_bit_errors"]) == ("cpm-ofdm-1.5", 0)
    assert stats["pattern_bits"] > 5e6


def test_without_reports_it_sends_the_safest(url):
    command("tx", "-", "-o", "a.cf32", "--feedback", url, stdin=payload(1000))
    assert "of cpm-ofdm-deep" in command("rx", "a.cf32", "-o", "got").stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--ladder", "cpm-ofdm-r23"], "needs --feedback"),
        (["--feedback", "5000"], "udp://"),
        (["--feedback", "udp://"], "udp://"),
        (["--feedback", "udp://:9", "--ladder", "msk"], "not a rung"),
        (["--feedback", "udp://:9", "-p", "msk"], "other pilots"),
    ],
)
def test_bad_options(options, cause):
    assert cause in command("tx", "--test-pattern", "-o", "a.cf32", *options, status=2).stderr
    assert not Path("a.cf32").exists()
