# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of the page share."""

import json
import re
import socket
import subprocess
from contextlib import contextmanager
from functools import cache
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
from gnuradio import aerocpm

from helpers import HANG_S, noise, payload, running, wait_for

RATE, LENGTH_S, FADE_S = 1e6, 0.6, (0.25, 0.35)
MARKUP = "<b>x<img src=x onerror=alert(1)>&lt;"
LINKS = [
    {"name": "steady", "offset": -250e3, "profile": "soqpsk-tg", "bit_rate": 100e3},
    {"name": MARKUP, "offset": 200e3, "profile": "pcm-fm", "bit_rate": 100e3},
]


@cache
def band():
    """The two LINKS at an Eb/N0 of 20 dB. The second is absent during FADE_S."""
    time_s = np.arange(round(RATE * LENGTH_S)) / RATE
    total = noise(len(time_s), 0.016)
    for seed, link in enumerate(LINKS):
        profile = aerocpm.profile(link["profile"], sample_rate=RATE, bit_rate=link["bit_rate"])
        sent = aerocpm.modulate(payload(8000, seed), profile)[: len(time_s)]
        is_on = (time_s < FADE_S[0]) | (time_s > FADE_S[1]) | (seed == 0)
        total = total + is_on * sent * np.exp(2j * np.pi * link["offset"] * time_s)
    return total.astype(np.complex64)


def saved_state(path):
    text = Path(path).read_text()
    return json.loads(re.search(r'<script id="saved"[^>]*>(.*?)</script>', text)[1])


def rows_of(table):
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


@contextmanager
def reserved_port():
    """A port that stays free on 127.0.0.1, because it is held on another loopback address."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.2", 0))
        yield holder.getsockname()[1]


def ask(port, path, method="GET", **headers):
    """The status and the body."""
    connection = HTTPConnection("127.0.0.1", port, timeout=HANG_S)
    try:
        connection.request(method, path, headers=headers)
        answer = connection.getresponse()
        return answer.status, answer.read()
    finally:
        connection.close()


@contextmanager
def live_station(port, *options, links=LINKS):
    """An rx of the LINKS that serves its page, and waits for samples on its standard input."""
    Path("station.yaml").write_text(json.dumps({"format": 1, "links": links}))
    line = ["aerocpm", "rx", "-", "--format", "cf32", "--sample-rate", RATE, "-o", "all.ch10"]
    line += ["--station", "station.yaml", "--web", port, *options]
    with running(*line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        listening = f"0100007F:{port:04X} 00000000:0000 0A"
        wait_for(
            lambda: listening in Path("/proc/net/tcp").read_text() or process.poll() is not None,
            "a server on loopback",
        )
        assert process.poll() is None, process.stderr.read()
        yield process


def feed(process, samples):
    process.stdin.write(samples.tobytes())
    process.stdin.flush()
