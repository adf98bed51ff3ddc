# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers among other transmitters and through dips, with independent interferers."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.cli.status_line import status_line

from helpers import (
    FRAMED,
    bits,
    channel,
    command,
    errors_in,
    noise,
    only_sent_frames,
    payload,
    receive,
    transmit,
)
from reference import irig106
from reference.interferers import fsk, keying, noise_band, radar, tone

DATA = payload(123 * 400)
INTERFERERS = {
    "tone": lambda n: tone(n, -0.28, 30),
    "tone near DC": lambda n: tone(n, 1e-4, 30),
    "tone at DC": lambda n: tone(n, 0, 30),
    "tone at 15 Hz": lambda n: tone(n, 1.2e-6, 30),
    "tone at 100 Hz": lambda n: tone(n, 8e-6, 30),
    "three tones": lambda n: tone(n, 0.05, 20) + tone(n, -0.27, 20) + tone(n, 0.29, 20),
    "sweep": lambda n: tone(n, -0.005, 20, sweep=2e6 / 12.5e6**2),
    "noise": lambda n: noise_band(n, 0.16, 0.08, 20),
    "noise too weak to excise": lambda n: noise_band(n, 0.1, 0.08, 0),
    "keyed": lambda n: fsk(n, 0.2, 250, 20) * keying(n, 62_500, 125_000),
    "neighbour": lambda n: noise_band(n, 0.455, 0.09, 30),
    "radar": lambda n: radar(n, 0, 0.8, 30),
    "radar and tone": lambda n: radar(n, 0.1, 0.1, 30) + tone(n, 0.2, 20),
}


def on_air(data, name, ebn0_db, model="awgn", seed=1):
    link = aerocpm.profile(name)
    sent = np.pad(transmit(data, name), (30_000, 9000))
    return channel(
        sent, snr_db=link.snr_db(ebn0_db), model=model, cfo_hz=2e4, clock_ppm=15, seed=seed
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", INTERFERERS)
@pytest.mark.parametrize(("model", "ebn0_db"), [("awgn", 4.0), ("arrival", 4.8)])
def test_the_default_profile_loses_at_most_a_hundredth(kind, model, ebn0_db):
    heard = on_air(DATA, "cpm-ofdm-r23", ebn0_db, model)
    data, stats = receive(heard + INTERFERERS[kind](len(heard)))
    assert only_sent_frames(data, DATA)
    assert stats.frames_ok >= 396


@pytest.mark.parametrize(
    "kind", [k for k in INTERFERERS if k not in ("tone near DC", "tone at 15 Hz")]
)
def test_a_burst_from_the_first_sample_to_the_last(kind):
    heard = on_air(DATA, "cpm-ofdm-r23", 4)[30_000:-9000]
    assert receive(heard + INTERFERERS[kind](len(heard)))[1].frames_ok >= 396


@pytest.mark.parametrize("level_db", [20, 40, 60, 100])
@pytest.mark.parametrize("frequency", [0, 0.2])
def test_a_tone_that_has_just_stopped_leaves_a_weak_burst_alone(level_db, frequency):
    burst = transmit(DATA[:2000])
    for length in (5000, 20_001, 21_700):
        heard = np.concatenate([tone(length, frequency, level_db), burst + noise(len(burst), 0.2)])
        assert receive(heard)[0] == DATA[:2000]


def test_without_the_conditioner_a_tone_loses_all():
    heard = on_air(DATA, "cpm-ofdm-r23", 4)
    heard += tone(len(heard), 0.11, 25)
    assert receive(heard, conditioner="off")[1].frames_ok == 0
    data, stats = receive(heard)
    assert data == DATA
    assert stats.interferers[0].level_db == pytest.approx(25, abs=0.5)


def test_a_single_carrier_between_two_neighbours_with_a_tone():
    data = payload(20_000)
    heard = on_air(data, "sc-cpm-rc-1.0", 4.2)
    count = len(heard)
    heard += noise_band(count, 0.19, 0.1, 20) + noise_band(count, -0.19, 0.1, 20, seed=7)
    assert receive(heard + tone(count, -0.06, 20), profile="sc-cpm-rc-1.0")[0] == data


@pytest.mark.slow
@pytest.mark.parametrize("name", [n for n in FRAMED if "uncoded" not in n and "ofdm-cpm" not in n])
def test_every_coded_profile_is_protected(name):
    data = payload(5000)
    heard = on_air(data, name, 16)
    heard += tone(len(heard), 0.05, 20)
    assert receive(heard, profile=name)[0] == data


def test_each_antenna_has_its_own_conditioner_and_an_inverted_spectrum_keeps_its_notches():
    first, second = (on_air(DATA, "cpm-ofdm-r23", 1.2, seed=seed) for seed in (1, 2))
    first += noise_band(len(first), 0.2, 0.08, 20)
    second += radar(len(first), 0, 0.5, 30) + tone(len(first), -0.1, 30)
    stats = receive(first, second)[1]
    assert stats.frames_ok >= 396
    assert {(i.antenna, i.kind) for i in stats.interferers} == {
        (0, "band"),
        (1, "pulses"),
        (1, "tone"),
    }
    mirrored = receive(np.conj(first), np.conj(second))[1]
    assert (mirrored.inverted, mirrored.iterations) == (
        True,
        pytest.approx(stats.iterations, rel=0.1),
    )


@pytest.mark.parametrize("inverted", [False, True])
def test_neither_cuts_nor_threads_change_the_result(inverted):
    heard = on_air(DATA[:20_000], "cpm-ofdm-r23", 2.8)
    count = len(heard)
    heard += (
        INTERFERERS["keyed"](count) + radar(count, 0, 0.5, 14) + noise_band(count, -0.1, 0.05, 3)
    )
    heard = np.conj(heard) if inverted else heard
    data, stats = receive(heard)
    assert 0 < len(data) < 20_000
    for options in ({"cut": 37, "threads": 0}, {"cut": 5001, "threads": 3}):
        assert receive(heard, **options) == (data, stats)


@pytest.mark.parametrize("rate", [2e5, 12.5e6, 50e6])
def test_a_clean_burst_is_not_held_back(rate):
    link = aerocpm.profile(sample_rate=rate).spec
    receiver = core.receiver(link, threads=0)
    for silence in (0, 20_001, 7777):
        receiver.push([np.pad(core.transmit(link, b"now"), (silence, 0))])
        assert receiver.collect() == b"now"


@pytest.mark.parametrize(
    ("name", "seed"), [("sc-cpm-rc-1.5", 0), ("p-cpm-rec-1.0", 1), ("sc-cpm-rc-2.0", 1)]
)
def test_a_strong_signal_s_peaks_in_a_fading_channel_cost_nothing(name, seed):
    sent = np.tile(np.pad(transmit(payload(3000), name), (7000 + 333 * seed, 300)), 2)
    heard = channel(
        sent, snr_db=aerocpm.profile(name).snr_db(30), model="parking", cfo_hz=2e4, seed=seed
    )
    data, stats = receive(heard, profile=name)
    assert (data, stats.interferers) == (2 * payload(3000), [])


@pytest.mark.parametrize("seed", [22, 25, 27, 30])
def test_a_first_pilot_that_sweeps_through_a_null_is_no_pulse(seed):
    sent = np.pad(transmit(DATA[:3000]), (6000, 1000))
    heard = channel(sent, snr_db=aerocpm.profile().snr_db(25), model="three-ray", seed=seed)
    assert receive(heard)[0] == DATA[:3000]


IRIG = {"pcm-fm": (10.5, 1.7), "soqpsk-tg": (12.5, 1.1), "artm-cpm": (13.5, 0.9)}


@pytest.mark.slow
@pytest.mark.parametrize("name", IRIG)
@pytest.mark.parametrize("kind", ["above", "below", "tone", "keyed tone", "tone at DC"])
def test_irig_106_reaches_a_ber_of_1e_4(name, kind):
    (ebn0_db, spacing), sent = IRIG[name], bits(200_000)
    wanted = np.pad(irig106.TRANSMITTERS[name](sent), (50_000, 9000))
    count = len(wanted)
    if "tone" in kind:
        other = tone(count, 0 if "DC" in kind else 0.03, 20) * (
            keying(count, 300_000, 450_000) if "keyed" in kind else 1
        )
    else:
        other = irig106.TRANSMITTERS[name](bits(count // 4 + 8, 1))[:count]
        other = other * tone(count, spacing / (4 if kind == "above" else -4), 20)
    receiver = core.bit_receiver(aerocpm.profile(name, search="centre").spec)
    heard = channel(wanted, snr_db=ebn0_db - 6.02, cfo_hz=6e4, clock_ppm=30)
    receiver.push(heard + other[: len(heard)])
    receiver.finish()
    got = receiver.collect() > 0
    assert len(errors_in(got, sent)) <= 20
    assert len(got) < len(sent) + 2000


@pytest.mark.parametrize("name", IRIG)
def test_a_neighbour_alone_is_found_only_by_a_search_of_the_whole_band(name):
    other = irig106.TRANSMITTERS[name](bits(40_000))
    heard = other * tone(len(other), IRIG[name][1] / 4, 20) + noise(len(other), 0.3)
    found = {}
    for search in ("band", "centre"):
        receiver = core.bit_receiver(aerocpm.profile(name, search=search).spec)
        receiver.push(heard)
        receiver.finish()
        found[search] = receiver.stats().bits
    assert found == {"band": pytest.approx(40_000, abs=40), "centre": 0}


@pytest.mark.parametrize("name", IRIG)
@pytest.mark.parametrize("bit", [0, 1])
def test_a_long_run_beside_a_neighbour_is_not_filtered_out(name, bit):
    wanted = irig106.TRANSMITTERS[name](np.full(40_000, bit))
    other = irig106.TRANSMITTERS[name](bits(40_000)) * tone(len(wanted), IRIG[name][1] / 4, 20)
    link = aerocpm.profile(name, search="centre").spec
    got, _ = core.condition(link, wanted + other + noise(len(wanted), 0.2))
    assert abs(np.mean(got * np.conj(wanted))) > 0.95


@pytest.mark.parametrize("ebn0_db", [6, 10])
def test_dips_cost_only_the_frames_that_they_touch(ebn0_db):
    data = payload(123 * 1150)
    sent = transmit(data)
    in_dip = (np.arange(len(sent)) / 12.5e6 * 25 + 0.5) % 1 < 0.15
    heard = channel(
        sent * np.where(in_dip, 0.1, 1),
        snr_db=aerocpm.profile().snr_db(ebn0_db),
        cfo_hz=3e4,
        clock_ppm=30,
    )
    got, stats = receive(heard)
    assert only_sent_frames(got, data)
    assert stats.frames_ok + stats.frames_lost == 1150
    assert in_dip.mean() - 0.01 < stats.frames_lost / 1150 < in_dip.mean() + 0.015


@pytest.mark.parametrize("segment", [1, 4])
def test_a_lost_header_costs_no_frame(segment):
    """Without the last header the receiver cannot see the burst end, and counts one lost frame."""
    data = payload(123 * (4 * aerocpm.profile().sizes["segment_frames"] + 9))
    heard = transmit(data)
    start = 752 + segment * aerocpm.profile().sizes["segment_samples"]
    heard[start : start + 2100] = 0
    got, stats = receive(np.pad(heard, (0, 400_000)) + noise(len(heard) + 400_000, 0.2))
    assert got == data
    assert stats.frames_lost == (segment == 4)


@pytest.mark.slow
def test_rx_tells_of_the_interferers(here):
    Path("sent").write_bytes(DATA)
    command("tx", "sent", "-o", "a.cf32")
    others = ["--interferer", "tone:level=18,freq=-2.1M"]
    others += ["--interferer", "radar:level=30dB,width=4M,on=10us,period=1ms"]
    command("channel", "a.cf32", "-o", "b.cs16", "--model", "awgn", "--snr", 3, *others)
    done = command("rx", "b.cs16", "-o", "got", "--stats", "stats.json", "--log", "log")
    assert Path("got").read_bytes() == DATA
    assert "a tone at -2.1 MHz, +18 dB" in done.stderr
    assert "pulses at" in done.stderr
    line = json.loads(Path("log").read_text().splitlines()[-1])
    assert line["interferers"] == json.loads(Path("stats.json").read_text())["interferers"]
    assert line["blanked_share"] == pytest.approx(0.011, abs=0.002)
    assert "+30 dB and 1 more  1.1% blanked" in status_line(line)

    command("channel", "a.cf32", "-o", "c.cf32", "--model", "awgn", "--snr", -20, *others[:2])
    failed = command("rx", "c.cf32", "-o", "got", status=3).stderr
    assert "apart from a tone at -2.1 MHz" in failed
    assert "only noise" in failed


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 10e3])
def test_offset_names_the_sender(here, offset):
    sent = bits(5000)
    wanted, other = (irig106.gfsk(each, 25, 0.5, 0.5) for each in (sent, bits(5000, 1)))
    count = len(wanted)
    heard = wanted * tone(count, offset / 240e3, 0) + other * tone(count, 0.25, 15)
    (heard + noise(count, 0.25)).astype(np.complex64).tofile("a.cf32")
    link = "-p", "gmsk", "--bit-rate", 9600, "--sample-rate", "240k"
    done = command("rx", "a.cf32", "-o", "-", *link, f"--offset={offset}")
    assert len(errors_in(np.unpackbits(np.frombuffer(done.stdout, np.uint8)), sent[8:-8])) == 0
    assert "a neighbour at 60" in done.stderr
