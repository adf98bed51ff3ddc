# SPDX-License-Identifier: GPL-3.0-or-later
"""The live page's server, as a browser, a script and a careless user meet it."""

import json
import signal
import socket
from contextlib import ExitStack
from pathlib import Path

import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.web.server import Address

from helpers import HANG_S, command, wait_for
from web_helpers import LINKS, MARKUP, ask, band, feed, live_station, reserved_port, saved_state

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize(
    ("text", "url"),
    [
        (8080, "http://127.0.0.1:8080/"),
        (" :8080", "http://127.0.0.1:8080/"),
        ("0.0.0.0:80", "http://0.0.0.0:80/"),
        ("[::1]:8080", "http://[::1]:8080/"),
        ("http://LocalHost:8080/", "http://localhost:8080/"),
    ],
)
def test_addresses_as_users_type_them(text, url):
    assert Address.parse(text).url == url


@pytest.mark.parametrize("text", ["", 0, "65536", "localhost", "-1", "a:1/b", "a@b:1", True, "::1"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(aerocpm.InputError, match="HOST:PORT"):
        aerocpm.receive(band(), None, web=text)


def test_a_port_in_use_is_refused_and_no_file_changes():
    band().tofile("a.cf32")
    Path("old.html").write_text("old")
    with socket.create_server(("127.0.0.1", 0)) as other:
        options = "--web", other.getsockname()[1], "--report", "old.html"
        done = command("rx", "a.cf32", "-o", "new.bin", *options, status=2)
    assert done.stderr.count("\n") == 1
    assert "in use; give --web another port" in done.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["a.cf32", "old.html"]
    assert Path("old.html").read_text() == "old"


def test_a_link_whose_file_fails_is_shown_as_such_while_it_runs():
    links = [LINKS[0] | {"output": "/dev/full"}, LINKS[1]]
    with reserved_port() as port, live_station(port, links=links) as process:
        feed(process, band())

        def shown():
            return json.loads(ask(port, "/state.json")[1])["links"][0]

        wait_for(lambda: shown()["condition"] == "unwritten", "the failure")
        assert "No space left" in shown()["error"]
        counters = json.loads(ask(port, "/stats.json")[1])["links"]
        assert [each["output_error"] for each in counters.values()] == [shown()["error"], None]


def test_it_serves_past_stalled_browsers_and_reports_after_ctrl_c():
    with reserved_port() as port, ExitStack() as stack:
        process = stack.enter_context(live_station(port, "--report", "r.html"))
        for request in b"", b"GET / HT", b"GET /plotly.js HTTP/1.0\r\n\r\n":
            stalled = stack.enter_context(socket.socket())
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", port))
            stalled.sendall(request)
        feed(process, band())

        def links():
            return json.loads(ask(port, "/stats.json")[1])["links"]

        wait_for(lambda: links()[MARKUP]["gap_count"] and links()["steady"]["bits"], "the counters")
        assert links()["steady"]["locked"]
        for host in "localhost", "localhost:9000", "[::1]:80":
            assert ask(port, "/stats.json", Host=host)[0] == 200
        for host in "example.test", "127.0.0.1.example.test", "[", "":
            assert ask(port, "/stats.json", Host=host)[0] == 403
        for method in "POST", "PUT", "DELETE":
            assert ask(port, "/", method)[0] == 501
        assert ask(port, "/station.yaml")[0] == ask(port, "/../station.yaml")[0] == 404
        assert ask(port, "/state.json?since=x")[0] == 400

        process.send_signal(signal.SIGINT)
        assert process.wait(HANG_S) == 3
        told = process.stderr.read().decode()
    assert f"http://127.0.0.1:{port}/" in told
    assert "Traceback" not in told
    assert "GET" not in told
    state = saved_state("r.html")
    assert [link["condition"] for link in state["links"]] == ["complete", "damaged"]
    assert len(state["waterfall"]["rows"]) > 50
