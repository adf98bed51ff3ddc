# SPDX-License-Identifier: GPL-3.0-or-later
"""CPM-OFDMA: several users on abutting groups of subcarriers."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm

from helpers import CPM_OFDM, channel, command, flow, frames_of, noise, payload, transmit
from reference import air_format

RATE = 12.5e6


def sent_by(user, users, data, name="cpm-ofdm-r23"):
    """From the transmitter that is written from the specification."""
    frames = frames_of(data, aerocpm.profile(name).frame_bytes)
    return air_format.burst([frames], name, RATE, users=users, user=user)


@pytest.mark.parametrize(("users", "user"), [(2, 0), (3, 1), (4, 1), (7, 6), (16, 11)])
def test_a_user_follows_the_specification(users, user):
    data = payload(123 * 4)  # These fill whole blocks, so there is no filler to differ.
    theirs = sent_by(user, users, data)
    np.testing.assert_allclose(transmit(data, users=users, user=user), theirs, atol=2e-4)
    receiver = aerocpm.receiver(aerocpm.profile(users=users, user=user))
    assert flow(theirs, receiver, out="b").tobytes() == data
    assert receiver.stats()["samples"] == pytest.approx(len(theirs), abs=users)


def test_user_1_of_4_has_the_second_quarter_of_the_subcarriers():
    power = np.abs(np.fft.fft(transmit(payload(5000), users=4, user=1))) ** 2
    frequencies = np.fft.fftfreq(len(power), 1 / RATE)
    assert power[(frequencies > -2.5e6) & (frequencies < 0)].sum() > 0.995 * power.sum()


@pytest.mark.parametrize("name", [*CPM_OFDM, "scfdma", "bpsk-turbo"])
def test_four_users_carry_what_one_does(name):
    assert 4 * aerocpm.profile(name, users=4).bit_rate > 0.97 * aerocpm.profile(name).bit_rate


@pytest.mark.slow
@pytest.mark.parametrize(("model", "ebn0_db"), [("awgn", 3.2), ("arrival", 4.5)])
def test_limited_users_with_their_own_offsets_delays_and_levels(here, model, ebn0_db):
    size, band = 123 * 200, np.zeros(1_800_000, np.complex64)
    for user, cfo_hz in enumerate([45e3, -45e3, 20e3, 45e3]):
        limited = np.exp(1j * np.angle(transmit(payload(size, user), users=4, user=user)))
        heard = channel(limited, model=model, cfo_hz=cfo_hz, clock_ppm=9 * user, seed=user)
        band[7001 * user :][: len(heard)] += heard * 10 ** (0.5 * (1 - user % 2))
    band += noise(len(band), 10 ** (-aerocpm.profile(users=4).snr_db(ebn0_db) / 10))
    result = aerocpm.receive(band, "users", settings={"users": 4})
    for user in range(4):
        got = set(frames_of(Path(f"users/user-{user}.bin").read_bytes()))
        assert len(got & set(frames_of(payload(size, user)))) == len(got) >= 198
    assert result.stats["links"]["user-1"]["ebn0_db"] == pytest.approx(ebn0_db, abs=0.7)


@pytest.mark.slow
def test_each_chooses_its_code_and_a_silent_user_is_no_loss(here):
    names = {0: "cpm-ofdm-deep", 1: "cpm-ofdm-1.5", 3: "cpm-ofdm-r89"}
    band = noise(120_000, 1e-4)
    for user, name in names.items():
        sent = sent_by(user, 4, payload(900, user), name)
        band[: len(sent)] += sent
    band.tofile("band.cf32")
    Path("users").mkdir()
    Path("users/user-2.bin").write_bytes(b"of an earlier flight")
    done = command("rx", "band.cf32", "--set", "users=4", "-o", "users", "--stats", "s.json")
    links = json.loads(Path("s.json").read_text())["links"]
    assert "user-2: silent" in done.stderr
    for user in range(4):
        assert links[f"user-{user}"]["profile"] == names.get(user)
        expected = payload(900, user) if user in names else b"of an earlier flight"
        assert Path(f"users/user-{user}.bin").read_bytes() == expected
    assert aerocpm.demodulate(band, aerocpm.profile(users=4, user=3)).payload == payload(900, 3)
    assert not aerocpm.demodulate(band, aerocpm.profile(users=4, user=2)).complete


def test_a_user_s_mirror_image_is_not_another_user(here):
    band = sent_by(0, 4, payload(900)) + sent_by(1, 4, payload(900, 1))
    imbalanced = channel(band, snr_db=40, iq_gain_db=0.5, iq_phase_deg=3)
    result = aerocpm.receive(imbalanced, "users", settings={"users": 4})
    assert result.complete
    assert [each["bytes"] for each in result.stats["links"].values()] == [900, 900, 0, 0]
    swapped = aerocpm.receive(band.conj(), "users", settings={"users": 4})
    assert not swapped.complete
    assert "user-3: the spectrum is inverted, so this is the opposite user" in str(swapped.report)


def test_a_band_of_silent_users_is_nothing_found(here):
    assert not aerocpm.receive(noise(50_000), "users", settings={"users": 2}).complete


@pytest.mark.slow
def test_ber_counts_a_user_among_its_neighbours():
    def lost(near_far_db):
        options = {"sync": "real", "max_frames": 40, "backoff_db": -20, "workers": 1}
        link = aerocpm.profile(users=4)
        sweep = aerocpm.ber_sweep(link, "awgn", [3.5], near_far_db=near_far_db, **options)
        return sweep["points"][0]["frame_errors"]

    assert (lost(10), lost(40)) == (0, 40)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("cpm-ofdm-r23", {"users": 17}, "users is 17.*1 to 16"),
        ("cpm-ofdm-r23", {"users": 4, "user": 4}, "user is 4.*to 3"),
        ("cpm-ofdm-r23", {"users": 4, "user": -1}, "user: '-1' is negative"),
        ("cpm-ofdm-r23", {"user": 1}, "user is 1"),
        ("sc-cpm-1.1", {"users": 2}, "only a dft-spread profile"),
        ("pcm-fm", {"users": 2}, "users is only for a framed profile"),
    ],
)
def test_what_cannot_be_shared_is_refused(name, settings, message):
    with pytest.raises(aerocpm.InputError, match=message):
        aerocpm.profile(name, **settings)
