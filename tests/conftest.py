# SPDX-License-Identifier: GPL-3.0-or-later

import socket

import pytest
from hypothesis import HealthCheck, settings

from helpers import HANG_S, NOT_SHARED, built, need_plugin, reserved_udp_port, shared_file

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(NOT_SHARED in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(
            f"{count} tests were skipped: they read other tools' recordings, which are not in "
            "../shared. Each feature that they cover also has a test on generated data.",
            yellow=True,
        )


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def udp_port():
    """A port on 127.0.0.1 for the program under test to listen on."""
    with reserved_udp_port() as port:
        yield port


@pytest.fixture
def udp_socket():
    """A socket that listens on 127.0.0.1."""
    with reserved_udp_port() as port, socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", port))
        listener.settimeout(HANG_S)
        yield listener


@pytest.fixture
def shared():
    """Recordings made by other tools, which are kept beside the checkout and not in it."""
    return shared_file()


@pytest.fixture
def grc_home(here, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HOME", str(tmp_path_factory.getbasetemp()))  # GRC keeps a cache there.


@pytest.fixture
def simulated_clock(monkeypatch):
    """Programs started from here on get a C++ clock that the machine's load cannot affect."""
    monkeypatch.setenv("LD_PRELOAD", str(built("simulated_clock") / "libsimulated_clock.so"))


@pytest.fixture
def hackrf(simulated_clock, here, monkeypatch):
    """Programs started from here on find a HackRF, through the distribution's own driver."""
    need_plugin("SoapySDR/modules*/libHackRFSupport.so")
    library = built("stand_in_libhackrf") / "libstand_in_libhackrf.so"
    monkeypatch.setenv("LD_PRELOAD", str(library), prepend=":")
    monkeypatch.setenv("HACKRF_AIR", "air.cs8")
    monkeypatch.setenv("HACKRF_LOG", "settings")
