# SPDX-License-Identifier: GPL-3.0-or-later
"""At high sample rates the tracker only checks most pilots.

The same samples at a quarter of the rate have every pilot measured, which is the reference.
"""

import numpy as np
import pytest
from scipy import signal

from helpers import channel, noise, only_sent_frames, payload, receive, transmit

FAST = {"sample_rate": 50e6, "prefix_s": 7e-6}
SLOW = {"sample_rate": 12.5e6, "prefix_s": 28e-6}
DATA = payload(160_000)
BURST = transmit(DATA, **FAST)
TIME = np.arange(len(BURST))
STATE = np.searchsorted([1_230_000, 1_930_000, 2_610_000], TIME) % 2
"""The channel's state, 0 or 1. It flips in mid-segment three times, after the tracker settles."""


def heard(samples, snr_db, seed=0):
    air = {"sample_rate": 50e6, "cfo_hz": 100e3, "clock_ppm": 20, "dc_db": -5}
    return channel(samples.astype(np.complex64), snr_db=snr_db, seed=seed, **air)


def weak_interferer():
    narrow = signal.lfilter(signal.firwin(129, 0.04), 1, noise(len(TIME), 1))
    keyed = narrow * np.exp(0.6j * TIME) * (TIME % 500_000 > 400_000)
    return BURST + 0.5 / np.std(narrow) * keyed


DISTURBANCES = {
    "phase jumps": lambda: BURST * np.exp(2j * STATE),
    "frequency steps": lambda: BURST * np.exp(2j * np.pi * 2e-6 * np.cumsum(STATE)),
    "slips": lambda: BURST[np.minimum(TIME + 2 * STATE, TIME[-1])],
    "level steps": lambda: BURST * (1 + STATE),
    "an echo": lambda: BURST + 0.8 * STATE * np.roll(BURST, 77),
    "dropouts": lambda: BURST * (np.roll(STATE, 50_000) == STATE),
    "a weak interferer": weak_interferer,
}


@pytest.mark.parametrize("kind", DISTURBANCES)
def test_a_change_in_the_channel_costs_no_more_frames(kind):
    samples = heard(DISTURBANCES[kind](), -0.3)
    (data, fast), (_, slow) = (receive(samples, **rate) for rate in (FAST, SLOW))
    assert only_sent_frames(data, DATA)
    assert fast.frames_lost <= slow.frames_lost + 4
    assert len(data) > 0.8 * len(DATA)


@pytest.mark.parametrize(("antennas", "snr_db"), [(1, -1.4), (2, -4.3)])
def test_the_threshold_stays_and_the_threads_do_not_matter(antennas, snr_db):
    samples = [heard(BURST, snr_db, seed) for seed in range(antennas)]
    (data, fast), (_, slow) = (receive(*samples, **rate) for rate in (FAST, SLOW))
    # Here 0.05 dB less SNR loses 1.5 times as many frames.
    assert 10 < slow.frames_lost < 200
    assert fast.frames_lost < 1.5 * slow.frames_lost
    assert fast.snr_db == pytest.approx(slow.snr_db, abs=0.03)
    assert fast.snr_db != slow.snr_db  # Equal values would mean that no pilot was deferred.
    assert receive(*samples, threads=3, cut=7777, **FAST)[0] == data
