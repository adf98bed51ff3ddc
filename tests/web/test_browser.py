# SPDX-License-Identifier: GPL-3.0-or-later
"""The page in headless Chromium."""

import shutil
from pathlib import Path

import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.web import document

from helpers import HANG_S, wait_for
from web_helpers import (
    FADE_S,
    LINKS,
    MARKUP,
    RATE,
    band,
    feed,
    live_station,
    reserved_port,
    saved_state,
)

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("here")]


@pytest.fixture(scope="module")
def browser():
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (driver := shutil.which("chromedriver")):
        pytest.skip("needs chromium-driver")
    options = webdriver.ChromeOptions()
    for flag in "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage":
        options.add_argument(flag)
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--window-size=1300,1200")
    with webdriver.Chrome(service=webdriver.chrome.service.Service(driver), options=options) as it:
        yield it


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
    return browser.execute_script(script, selector)


def see(browser, selector, words):
    wait_for(lambda: words in " ".join(texts(browser, selector)), f"{words} in {selector}")


def check_names_are_text(browser, name):
    see(browser, "#spectrum .annotation-text", name[:15])
    assert name in texts(browser, ".card .name")
    assert not texts(browser, "img, b")


def test_the_report_opens_alone_and_shows_the_link_in_trouble(browser):
    aerocpm.receive(band(), None, station=LINKS, sample_rate=RATE, report_file="r.html")
    # A station refuses a slash in a name, but a name from TMATS or a radio's may have one.
    state, name = saved_state("r.html"), "</script><img src=x><!--"
    state["name"] = state["links"][1]["name"] = name
    state["time"], gaps = "2026-03-01T09:00:00.000000Z", state["links"][1]["gaps"]
    gaps["rows"].append([0.61, 0.62, 0.01, 1, 36_000_250, len(gaps["causes"])])
    gaps["causes"].append("cut off")
    assert state["links"][1]["frames_damaged"] == 0
    state["links"][1]["frames_damaged"] = 62
    Path("r.html").write_bytes(document.render(state))
    browser.get(Path("r.html").absolute().as_uri())
    wait_for(lambda: texts(browser, "body[data-drawn]"), "the charts")
    check_names_are_text(browser, name)
    assert texts(browser, ".condition") == ["✔ NO LOSS", "✖ DATA LOST"]
    assert "Frames damaged62" in texts(browser, ".card dl div")
    assert set(texts(browser, ".chosen")) == {name}
    assert {"fade", "cut off", "10:00:00.250"} <= set(texts(browser, "#gaps td"))
    assert len(texts(browser, "#spectrum .hm image")) == 1
    assert len(texts(browser, "#constellation .point")) > 100
    fade = "return document.getElementById('history').data.find(t => t.name == 'fade').x"
    bars_s = [time_s for time_s in browser.execute_script(fade) if time_s is not None]
    assert (min(bars_s), max(bars_s)) == pytest.approx(FADE_S, abs=0.02)

    browser.execute_script(
        "Plotly.relayout('history', {'xaxis.range[0]': 0.4, 'xaxis.range[1]': 0.6})"
    )
    see(browser, "#gap-count", "None")
    browser.find_element("id", "whole").click()
    see(browser, "#gaps", "fade")
    browser.find_element("css selector", ".card").click()
    see(browser, ".chosen", "steady")

    background = "return getComputedStyle(document.body).backgroundColor"
    light = browser.execute_script(background)
    dark = [{"name": "prefers-color-scheme", "value": "dark"}]
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": dark})
    assert browser.execute_script(background) != light
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    widths = "return [document.documentElement, document.querySelector('#history svg')]"
    widths += ".map(e => e.scrollWidth)"
    wait_for(lambda: max(browser.execute_script(widths)) <= 360, "a page that fits a phone")
    # The browser logs a script's error, and any attempt to load from elsewhere.
    assert [each for each in browser.get_log("browser") if each["level"] == "SEVERE"] == []


def test_the_live_page_follows_the_receiver_and_its_successor(browser):
    with reserved_port() as port:
        with live_station(port) as process:
            browser.get(f"http://127.0.0.1:{port}/")
            see(browser, ".condition", "NO SIGNAL")
            feed(process, band())
            see(browser, ".condition", "✔ LOCKED ✖ LOSING DATA")
            check_names_are_text(browser, MARKUP)
            see(browser, "#run", "No samples for")
        see(browser, "#run", "has stopped")
        with live_station(port) as process:
            see(browser, ".condition", "✖ NO SIGNAL ✖ NO SIGNAL")
            assert "stopped" not in texts(browser, "#run")[0]
            process.stdin.close()
            process.wait(HANG_S)
        see(browser, "#run", "has stopped")
    assert not [each for each in browser.get_log("browser") if each["source"] != "network"]
