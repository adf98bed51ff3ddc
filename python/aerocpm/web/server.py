# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves the page, read-only. Each connection has its own thread, which alone waits for it."""

import errno
import ipaddress
import json
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any, NamedTuple, Protocol
from urllib.parse import parse_qsl, urlsplit

from .document import JSON_SEPARATORS, plotly_script, render

_MOST_CONNECTIONS = 64
_PATIENCE_S = 30
"""A connection that stalls for this long is closed."""
_FAREWELL_S = 1.5
"""A browser asks each second, so after this long it has seen how the run ended."""


class Address(NamedTuple):
    host: str
    port: int

    @staticmethod
    def parse(given: int | str) -> "Address":
        """From [HOST:]PORT, or from the page's URL. The default host is loopback."""
        text = str(given).strip().removeprefix("http://").removesuffix("/")
        with suppress(ValueError):
            parts = urlsplit("//" + (text if ":" in text else ":" + text))
            if parts.port and parts.netloc.endswith(text) and parts.username is None:
                return Address(parts.hostname or "127.0.0.1", parts.port)
        raise ValueError(
            f"--web is {given!r}; it must be PORT or HOST:PORT, with a port from 1 to 65535"
        )

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.port}/"


class Content(Protocol):
    """Its methods are called on the connections' threads."""

    def stats(self) -> dict[str, Any]: ...
    def state(self, run: str, since: int) -> dict[str, Any]: ...


@cache
def _live_page() -> bytes:
    return render(None)


class _Handler(BaseHTTPRequestHandler):
    server: "Server"
    timeout = _PATIENCE_S

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self.server.is_own_name(self.headers.get("Host", "localhost")):
            self.send_error(HTTPStatus.FORBIDDEN, explain="Open this page as localhost")
        elif path == "/":
            self._send(_live_page(), "text/html; charset=utf-8")
        elif path == "/plotly.js":
            self._send(plotly_script(), "text/javascript; charset=utf-8", "max-age=86400")
        elif path == "/stats.json":
            self._send_json(self.server.content.stats())
        elif path == "/state.json":
            self._send_state(dict(parse_qsl(query)))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    do_HEAD = do_GET

    def _send_state(self, query: dict[str, str]) -> None:
        try:
            since = int(query.get("since", -1))
        except ValueError:
            self.send_error(HTTPStatus.BAD_REQUEST, explain="since must be a whole number")
            return
        self.server.watched_at = time.monotonic()
        self._send_json(self.server.content.state(query.get("run", ""), since))

    def _send_json(self, document: dict[str, Any]) -> None:
        text = json.dumps(document, separators=JSON_SEPARATORS)
        self._send(text.encode(), "application/json")

    def _send(self, body: bytes, kind: str, caching: str = "no-store") -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", caching)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    def handle(self) -> None:
        with suppress(OSError):  # The browser has gone.
            super().handle()

    def log_message(self, *_: Any, **__: Any) -> None:
        """Standard error belongs to the receiver's status."""


class Server(ThreadingTCPServer):
    """Takes its port at once, and answers from `start` until `close`."""

    allow_reuse_address = daemon_threads = True
    request_queue_size = _MOST_CONNECTIONS
    content: Content

    def __init__(self, address: Address) -> None:
        try:
            found = socket.getaddrinfo(*address, type=socket.SOCK_STREAM)
            self.address_family, _, _, _, place = min(found)  # IPv4, if the host has both.
            super().__init__(place, _Handler)  # type: ignore[arg-type]
        except OSError as error:
            remedy = "port" if error.errno in (errno.EADDRINUSE, errno.EACCES) else "host"
            raise ValueError(
                f"cannot serve {address.url}: {error.strerror}; give --web another {remedy}"
            ) from None
        self._host, self._is_loopback = address.host, ipaddress.ip_address(place[0]).is_loopback
        self._connections: set[Any] = set()
        self._thread = threading.Thread(target=self.serve_forever, args=[0.1], daemon=True)
        self.watched_at = -float("inf")

    def is_own_name(self, host_header: str) -> bool:
        """Another site can point its own name at loopback, to read the page through a browser."""
        with suppress(ValueError):
            name = urlsplit("//" + host_header).hostname or ""
            if name in ("localhost", self._host) or ipaddress.ip_address(name).is_loopback:
                return True
        return not self._is_loopback

    def verify_request(self, request: Any, _: Any) -> bool:
        self._connections.add(request)
        return len(self._connections) <= _MOST_CONNECTIONS

    def close_request(self, request: Any) -> None:
        self._connections.discard(request)
        super().close_request(request)

    def start(self, content: Content) -> None:
        self.content = content
        self._thread.start()

    def wait_for_browsers(self) -> None:
        """Lets those that are watching fetch the last state."""
        if time.monotonic() < self.watched_at + _FAREWELL_S:
            with suppress(KeyboardInterrupt):
                time.sleep(_FAREWELL_S)

    def close(self) -> None:
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
