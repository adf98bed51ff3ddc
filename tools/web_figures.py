# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes the picture and the figures of docs/web.md, with Chromium as the watching browser.

./run exec python3 tools/web_figures.py picture docs/images/station-page.png
./run exec python3 tools/web_figures.py cost
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import aerocpm
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

RATE, CENTRE_HZ, LENGTH_S = 8e6, 2250e6, 6
LINKS = [
    {"name": "chase", "offset": -2.7e6, "profile": "soqpsk-tg", "bit_rate": 1e6},
    {"name": "test article", "offset": -1e6, "profile": "pcm-fm", "bit_rate": 500e3},
    {"name": "tanker", "offset": 0.8e6, "profile": "soqpsk-ldpc-4096-r23", "bit_rate": 500e3},
    {"name": "drone", "offset": 2.7e6, "profile": "cpm-ofdm-r23", "sample_rate": 2e6},
]
SOURCE = ["--sample-rate", str(RATE), "--freq", str(CENTRE_HZ), "--format", "cs8"]


def make_band(folder: Path) -> None:
    """Four aircraft. The second flies through two nulls of its antenna, beside a tone."""
    time_s = np.arange(LENGTH_S * 2_000_000) / 2e6
    nulls = sum(np.exp(-(((time_s - at_s) / 0.3) ** 2)) for at_s in (2.2, 4.7))
    gains_db = [np.sin(time_s), -0.6 * time_s - 16 * nulls, time_s / 3, np.cos(0.8 * time_s)]
    for index, (link, gain_db) in enumerate(zip(LINKS, gains_db, strict=True)):
        rates = {key: link[key] for key in link.keys() & {"bit_rate"}}
        profile = aerocpm.profile(link["profile"], sample_rate=2e6, **rates)
        data = np.random.default_rng(index).bytes(int(profile.bit_rate * (LENGTH_S + 0.1) / 8))
        doppler = np.exp(2j * np.pi * 900 * (index + 1) * np.sin(0.4 * time_s + index))
        samples = aerocpm.modulate(data, profile)[: len(time_s)] * 10 ** (gain_db / 20) * doppler
        samples.astype(np.complex64).tofile(folder / f"{index}.cf32")
    mix = ["aerocpm", "channel", *(f"{index}.cf32" for index in range(len(LINKS)))]
    mix += ["-o", "band.cs8", "--sample-rate", "2M", "--output-rate", str(RATE), "--snr", "8"]
    mix += ["--offset", ",".join(str(link["offset"]) for link in LINKS), "--level", "1,-3.5,-10,-7"]
    mix += ["--interferer", "tone:level=-3,freq=-1.15M,start=3s,stop=4s"]
    subprocess.run(mix, cwd=folder, check=True)
    (folder / "range.yaml").write_text(json.dumps({"format": 1, "links": LINKS}))


def chromium() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    for flag in "--headless", "--no-sandbox", "--hide-scrollbars", "--force-dark-mode":
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    browser = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
    size = {"width": 1400, "height": 1170, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    return browser


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as holder:
        return holder.getsockname()[1]


def start(folder: Path, *options: str) -> subprocess.Popen:
    command = ["aerocpm", "rx", "-", *SOURCE, "--station", "range.yaml", "-o", "out", *options]
    return subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)


def play(receiver: subprocess.Popen, folder: Path, length_s: float, on_start=lambda: None) -> None:
    """Feeds it the band in real time, again and again."""
    pieces = np.fromfile(folder / "band.cs8", np.int8)[: int(2 * RATE * LENGTH_S)]
    pieces = pieces.reshape(50 * LENGTH_S, -1)
    receiver.stdin.write(pieces[0])
    on_start()
    began = time.monotonic()
    for index in range(1, round(50 * length_s)):
        time.sleep(max(began + index / 50 - time.monotonic(), 0))
        receiver.stdin.write(pieces[index % len(pieces)])


def picture(folder: Path, path: str) -> None:
    port = free_port()
    page = "--web", str(port), "--report", "flight.html"
    with chromium() as browser, start(folder, *page) as receiver:
        play(receiver, folder, LENGTH_S - 0.1, lambda: browser.get(f"http://127.0.0.1:{port}/"))
        time.sleep(2)
        browser.save_screenshot(path)


def cpu_seconds(pid: int) -> tuple[float, float]:
    """Of a process, and of its main thread with the threads that have ended, as a server's do."""

    def of(task: Path) -> float:
        user, system = (task / "stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    process = Path("/proc", str(pid))
    others_s = sum(of(task) for task in (process / "task").iterdir() if task.name != str(pid))
    return of(process), of(process) - others_s


def cost(folder: Path, length_s: float = 60, pairs: int = 3) -> None:
    """The receiving process's CPU time, with and without a page that a browser shows."""
    print("watched  CPU seconds in all  in the main and the server's threads")
    with chromium() as browser:
        for is_watched in [False, True] * pairs:
            port = free_port()
            url = f"http://127.0.0.1:{port}/" if is_watched else "about:blank"
            with start(folder, *(["--web", str(port)] if is_watched else [])) as receiver:
                play(receiver, folder, length_s, lambda url=url: browser.get(url))
                browser.get("about:blank")
                whole_s, page_s = cpu_seconds(receiver.pid)
            print(f"{is_watched!s:9}{whole_s:<20.2f}{page_s:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make_band(Path(scratch))
        {"picture": picture, "cost": cost}[sys.argv[1]](Path(scratch), *sys.argv[2:])
