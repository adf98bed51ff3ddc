# SPDX-License-Identifier: GPL-3.0-or-later
"""tx --feedback and rx --feedback."""

import json
import subprocess
from pathlib import Path

import pytest

from helpers import command, payload, running

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]


@pytest.fixture
def url(udp_port):
    return f"udp://:{udp_port}"


def close_the_loop(url, sent, received):
    """Returns the receiver's counters for each second of signal, and for the whole run.

    The last profile proves nothing, because a second without reports steps the link down.
    """
    common = ["--sample-rate", "2M", "--feedback", url]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with running("aerocpm", "tx", "-o", "-", *common, *sent, **pipes) as tx:
        line = ["aerocpm", "rx", "-", "--log", "log.jsonl", *common, *received]
        subprocess.run(line, stdin=tx.stdout, check=True)
        assert b" 0 malformed" in tx.stderr.read()
        assert tx.wait() == 0
    return [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]


def test_a_file_arrives_whole_on_the_top_rung_of_the_user_s_ladder(url):
    Path("data").write_bytes(payload(1_000_000))
    log = close_the_loop(url, ["data", "--ladder", "cpm-ofdm-r23,cpm-ofdm-1.1"], ["-o", "got"])
    assert Path("got").read_bytes() == payload(1_000_000)
    assert {line["profile"] for line in log} - {"cpm-ofdm-r23"} == {"cpm-ofdm-1.1"}
    assert log[-1]["recommended_profile"] == "cpm-ofdm-1.5"


def test_the_link_test_survives_the_changes(url):
    log = close_the_loop(url, ["--test-pattern", "--duration", "8"], ["--test-pattern"])
    assert "cpm-ofdm-1.5" in {line["profile"] for line in log}
    assert (log[-1]["pattern_bits"] > 5e6, log[-1]["pattern_bit_errors"]) == (True, 0)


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
