# SPDX-License-Identifier: GPL-3.0-or-later
"""Quick guards on the published figures. docs/results.md has the long runs."""

import numpy as np
import pytest
from gnuradio import aerocpm
from scipy import stats

from helpers import channel, noise, payload, receive, transmit

pytestmark = pytest.mark.slow


def point(name, model, ebn0_db, frames, sync="ideal", antennas=1, **settings):
    profile = aerocpm.profile(f"cpm-ofdm-{name}", **settings)
    options = {"max_frames": frames, "frame_errors": frames, "sync": sync, "antennas": antennas}
    return aerocpm.ber_sweep(profile, model, [ebn0_db], **options)["points"][0]


def test_uncoded_follows_its_union_bound():
    """The two shortest error events give a lower estimate; longer events add about 50% to it."""
    far, near = 4 * np.sin(0.35 * np.pi) ** 2, 4 * np.sin(0.05 * np.pi) ** 2
    events = [(1, 2 * far), (0.5, 2 * far + 2 * near)]
    estimate = sum(
        weight * stats.norm.sf(np.sqrt(distance * 10**0.7 / 2)) for weight, distance in events
    )
    assert estimate < point("uncoded", "awgn", 7, 8000)["ber"] < 1.6 * estimate


@pytest.mark.parametrize(("model", "ebn0_db"), [("awgn", 1.4), ("arrival", 1.85), ("parking", 4.0)])
def test_the_linear_receiver_matches_the_reference_simulation(model, ebn0_db):
    """An independent floating-point simulation loses 1% of frames within 0.2 dB of each Eb/N0."""
    better, worse = (
        point("r23", model, ebn0_db + d, 3000, equalizer="linear") for d in (0.2, -0.2)
    )
    assert better["fer"] < 0.01 < worse["fer"]


@pytest.mark.parametrize(
    ("name", "model", "ebn0_db"),
    [
        ("r12", "awgn", 2.0),
        ("r78", "awgn", 3.1),
        ("deep", "awgn", 1.2),
        ("r89", "arrival", 3.9),
        ("r12", "parking", 5.3),
    ],
)
def test_ideal_targets(name, model, ebn0_db):
    assert point(name, model, ebn0_db, 5000)["fer"] < 3e-3


def test_each_part_of_our_receiver_gains_on_the_paper_s():
    lost = [
        point("r23", "parking", 3.6, 1500, **settings)["fer"]
        for settings in (
            {"algorithm": "max-log", "equalizer": "linear"},
            {"equalizer": "linear"},
            {},
        )
    ]
    assert lost[0] > 2 * lost[1] > 6 * lost[2]


@pytest.mark.parametrize(
    ("model", "ebn0_db"),
    [("awgn", 2.6), ("arrival", 3.5), ("parking", 5.5), ("en-route", 3.5), ("taxi", 12)],
)
def test_the_real_receiver_on_20_kb_bursts(model, ebn0_db):
    assert point("r23", model, ebn0_db, 5000, "real")["fer"] < 0.01


def frames_lost(ebn0_db, second):
    sent, snr_db = transmit(payload(150_000)), aerocpm.profile().snr_db(ebn0_db)
    antennas = [channel(sent, snr_db=snr_db, cfo_hz=40e3, clock_ppm=30, seed=1)]
    if second == "signal":
        other = channel(
            np.roll(np.pad(sent, (0, 5)), 5), snr_db=snr_db, cfo_hz=40e3, clock_ppm=30, seed=2
        )
        antennas.append(-30j * other[: len(antennas[0])])
    elif second:
        antennas.insert(0, noise(len(antennas[0]), {"noise": 100, "silence": 0}[second]))
    return receive(*antennas)[1].frames_lost


def test_a_second_antenna_gains_2_8_db():
    assert frames_lost(1.9 - 2.8, "signal") <= frames_lost(1.9, None) > 50


@pytest.mark.parametrize("second", ["noise", "silence"])
def test_a_dead_antenna_costs_under_a_tenth_of_a_decibel(second):
    assert frames_lost(2.0, second) <= frames_lost(1.9, None) < 600  # The burst has 1,220 frames.


@pytest.mark.parametrize(
    ("name", "model", "ebn0_db"),
    [
        ("cpm-ofdm-1.1", "awgn", 4.3),
        ("cpm-ofdm-1.1", "arrival", 5),
        ("cpm-ofdm-1.1", "parking", 8),
        ("cpm-ofdm-1.5", "awgn", 7),
        ("cpm-ofdm-1.5", "arrival", 8.3),
        ("cpm-ofdm-1.5", "parking", 10.5),
        ("sc-cpm-rc-1.0", "parking", 9),
        ("sc-cpm-rc-1.5", "arrival", 7),
        ("sc-cpm-rec-2.0", "arrival", 12),
    ],
)
def test_the_narrow_profiles_after_a_hard_limiter(name, model, ebn0_db):
    options = {"max_frames": 160, "frame_errors": 160, "sync": "real", "backoff_db": -20}
    assert aerocpm.ber_sweep(name, model, [ebn0_db], **options)["points"][0]["fer"] < 0.02
