# SPDX-License-Identifier: GPL-3.0-or-later
"""What the scan makes of a band."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from gnuradio.aerocpm.profiles import untried
from gnuradio.aerocpm.survey import framed
from scipy import signal

from helpers import bits, channel, noise, payload, shared_file, transmit
from reference import irig106

RATE = 10e6


def pcm(count, fill=0, live=0.5, frame_bits=1024):
    """The bits of frames with a sync word, a counter, live words and fill."""
    draw, words = np.random.default_rng(1), frame_bits // 16
    frames = draw.integers(1 << 16, size=(count, words))
    frames = np.where(draw.random(words) < live, frames, fill).astype(">u2")
    frames[:, :2], frames[:, 2] = (0xFE6B, 0x2840), np.arange(count)
    return np.unpackbits(frames.view(np.uint8))


def placed(samples, offset_hz, bit_rate, ebn0_db):
    """At an offset, and at a level over noise of unit power."""
    gain = np.sqrt(10 ** (ebn0_db / 10) * bit_rate / RATE / np.mean(np.abs(samples) ** 2))
    return gain * samples * np.exp(2j * np.pi * offset_hz / RATE * np.arange(len(samples)))


def ours(name, data, offset_hz, ebn0_db, **settings):
    link = untried(name, **settings)
    sent = core.transmit(link.spec, data)
    (wide,) = core.channelize(sent, link.sample_rate, [aerocpm.subband(sample_rate=RATE)])
    return placed(wide, offset_hz, link.bit_rate, ebn0_db)


def scanned(*signals):
    band = noise(max(map(len, signals)))
    for each in signals:
        band[: len(each)] += each
    return aerocpm.scan(band, sample_rate=RATE).signals


@pytest.mark.parametrize(
    ("name", "ebn0_db", "randomiser"),
    [
        ("pcm-fm", 11.2, "rnrz-l"),
        ("soqpsk-tg", 13.4, None),
        ("artm-cpm", 13.2, "rnrz-l"),
        ("gmsk", 12.6, "rnrz-l"),
        ("msk", 12.6, "rnrz-l"),
    ],
)
def test_an_independent_transmitter_at_a_rate_that_is_not_round(name, ebn0_db, randomiser):
    data, bit_rate = pcm(20), 1_871_300
    sent = irig106.TRANSMITTERS[name](irig106.rnrz_l(data) if randomiser else data, RATE / bit_rate)
    (found,) = scanned(placed(sent, -1.3e6, bit_rate, ebn0_db))
    assert (found.profile, found.randomiser, found.settings) == (name, randomiser, {})
    assert (found.sync_word, found.frame_bits) == ("FE6B2840", 1024)
    assert found.bit_rate == pytest.approx(bit_rate, rel=3e-5)
    assert found.offset_hz == pytest.approx(-1.3e6, abs=2e3)
    assert found.ebn0_db == pytest.approx(ebn0_db, abs=1)
    assert found.level_db == pytest.approx(ebn0_db + 10 * np.log10(bit_rate / RATE), abs=0.5)


def test_an_fsk_that_also_fits_at_twice_its_rate():
    (found,) = scanned(placed(irig106.gfsk(bits(20_000), 10, h=1), 1e6, 1e6, 14))
    assert (found.profile, found.settings, found.sync_word) == ("gmsk", {"h": 1.0}, None)
    assert found.bit_rate == pytest.approx(1e6, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "fill"), [("pcm-fm", 0xAAAA), ("artm-cpm", 0x1234)])
def test_the_lines_of_fill_are_one_signal(name, fill):
    sent = irig106.TRANSMITTERS[name](pcm(30, fill, live=0.06), 5)
    (found,) = scanned(placed(sent, 0.4e6, 2e6, 16))
    assert (found.profile, found.frame_bits) == (name, 1024)
    assert found.bit_rate == pytest.approx(2e6, rel=1e-4)


def constant_frames(words, sync="FE6B2840", size=128, count=50):
    """Frames of so many bytes: a sync word, a counter, and the same words over and over."""
    frames = (bytes.fromhex(f"{sync}{n:04X}{words * size}")[:size] for n in range(count))
    return np.unpackbits(np.frombuffer(b"".join(frames), np.uint8))


@pytest.mark.parametrize(
    ("name", "words", "sync", "offset_hz", "ebn0_db"),
    [
        ("soqpsk-tg", "123400000000AAAA", "FE6B2840", 3e3, 20),
        ("artm-cpm", "BD46FFFFFFFF79B1", "FE6B2840", 0, 30),
        ("pcm-fm", "FFFF58231256", "B5D3C94E", -0.9e6, 20),
        ("gmsk", "AF26", "B5D3C94E", 1.4e6, 30),
    ],
)
def test_frames_of_constant_words_are_one_link(name, words, sync, offset_hz, ebn0_db):
    sent = irig106.TRANSMITTERS[name](constant_frames(words, sync), 8)
    (found,) = scanned(placed(sent, offset_hz, RATE / 8, ebn0_db))
    assert (found.profile, found.sync_word, found.frame_bits) == (name, sync, 1024)
    assert found.bit_rate == pytest.approx(RATE / 8, rel=3e-5)
    assert found.offset_hz == pytest.approx(offset_hz, abs=2e3)


@pytest.mark.slow
def test_the_lines_of_a_signal_that_no_receiver_fits_are_not_listed():
    pairs = constant_frames("123400000000AAAA", count=40).reshape(-1, 2)
    levels = np.convolve(np.repeat(pairs @ [4.0, 2.0] - 3, 20), np.hanning(12) / 5.5)
    (found,) = scanned(placed(np.exp(1j * np.pi / 26 * np.cumsum(levels)), 1e6, 1e6, 25))
    assert found.kind == "modulated"


@pytest.mark.slow
def test_a_long_ldpc_block_of_zeros_is_no_short_one():
    data = np.packbits(pcm(60, live=0.02, frame_bits=512)).tobytes()
    (found,) = scanned(ours("soqpsk-ldpc-4096-r23", data, 1e6, 20, bit_rate=1e6))
    assert found.profile == "soqpsk-ldpc-4096-r23"


@pytest.mark.slow
def test_weak_links_beside_a_strong_one_with_a_tone_a_spike_and_a_late_start():
    rates = {"bit_rate": 0.83e6, "sample_rate": 8e6}
    coded = ours("soqpsk-ldpc-1024-r23", payload(5000), -3e6, 5.6, **rates)
    strong = ours("soqpsk-tg", np.packbits(pcm(90)).tobytes(), -1.2e6, 25, bit_rate=1.27e6)
    late = np.pad(ours("cpm-ofdm-r23", payload(3000), 1.4e6, 5.3, sample_rate=2.31e6), (400_000, 0))
    spurs = 0.2 + placed(np.ones(700_000), 3.6e6, 1e6, 0)
    found = scanned(coded, strong, late, spurs)
    names = ["soqpsk-ldpc-1024-r23", "soqpsk-tg", "cpm-ofdm-r23", "tone"]
    assert [each.profile or each.kind for each in found] == names
    assert [each.offset_hz for each in found] == pytest.approx(
        [-3e6, -1.2e6, 1.4e6, 3.6e6], abs=2e3
    )
    rates = [each.bit_rate or each.sample_rate for each in found[:3]]
    assert rates == pytest.approx([0.83e6, 1.27e6, 2.31e6], rel=3e-5)


@pytest.mark.parametrize("name", ["sc-cpm-1.1", "p-cpm-rec-2.0", "scfdma", "ce-ofdm"])
def test_a_framed_senders_own_sample_rate(name):
    (found,) = scanned(ours(name, payload(4000), -0.7e6, 13, sample_rate=7_123_400))
    assert (found.profile, found.bit_rate) == (name, None)
    assert found.sample_rate == pytest.approx(7_123_400, rel=2e-5)


@pytest.mark.parametrize("sample_rate", [0.7e6, 4.4e6, 61e6])
def test_the_pilots_lie_where_the_scan_expects_them(sample_rate):
    for layout, (name, *_) in framed.layouts().items():
        link, sizes = untried(name, sample_rate=sample_rate), layout.sizes(sample_rate)
        assert sizes.pilot_symbols == link.sizes["pilot_symbols"], name
        sent = core.transmit(link.spec, payload(12_000))
        start = 16 + link.sizes["prefix_samples"]
        for distance in np.cumsum([sizes.header_samples, sizes.slot_samples]):
            assert np.allclose(sent[distance + start :][:100], sent[start:][:100], atol=1e-3), name


def test_a_signal_that_fills_the_band_and_has_one_header():
    (found,) = aerocpm.scan(transmit(payload(12_500), "ofdm-cpm"), sample_rate=12.5e6).signals
    assert (found.profile, found.sample_rate) == ("ofdm-cpm", 12.5e6)


def test_the_users_of_a_shared_band():
    names = ["cpm-ofdm-r23", "cpm-ofdm-r12"]
    users = [
        ours(name, payload(1200), 0, ebn0_db, users=2, user=user, sample_rate=5e6)
        for user, (name, ebn0_db) in enumerate(zip(names, (8, 18), strict=True))
    ]
    found = scanned(*users)
    assert [each.profile for each in found] == names
    assert [each.offset_hz for each in found] == pytest.approx([-1e6, 1e6], abs=500)


def test_a_coding_that_is_not_built_in_is_not_named():
    (found,) = scanned(ours("cpm-ofdm-r12", payload(3000), 1e6, 9, sample_rate=3e6, h=0.6))
    assert (found.kind, found.profile, found.sample_rate) == ("framed", None, pytest.approx(3e6))


@pytest.mark.slow
def test_foreign_signals_are_listed_and_not_named():
    pulse = signal.firwin(161, 1 / 10)
    qpsk = signal.upfirdn(pulse, (2.0 * bits(12_000) - 1).view(complex), 10)
    hiss = signal.oaconvolve(noise(60_000, seed=5), pulse)
    found = scanned(placed(qpsk, -2e6, 2e6, 12), placed(hiss, 2e6, 1e6, 12))
    assert [(each.kind, each.profile) for each in found] == [("modulated", None), ("noise", None)]
    assert [each.width_hz for each in found] == pytest.approx([1e6, 1e6], rel=0.2)


def test_a_radios_image_is_no_second_link():
    sent = transmit(payload(2000), "pcm-fm", bit_rate=1e6, sample_rate=RATE)
    heard = channel(sent, sample_rate=RATE, snr_db=35, cfo_hz=3e6, iq_gain_db=0.4)
    found = aerocpm.scan(heard, sample_rate=RATE).signals
    assert [(each.kind, each.profile) for each in found] == [("image", None), ("link", "pcm-fm")]


@pytest.mark.parametrize("level", [0, 1e-4, 3e4, np.nan])
def test_a_radios_own_noise_and_spike_are_nothing(level):
    samples = signal.oaconvolve(noise(100_000), signal.firwin(63, 0.8), "same") + 1
    result = aerocpm.scan(level * samples, sample_rate=RATE)
    assert (result.signals, result.complete) == ([], False)
    assert "only noise" in result.report[-1]


@pytest.mark.parametrize(
    ("path", "sample_rate", "name", "bit_rate", "offset_hz"),
    [
        ("vectors/pcm-fm.cs16", 4e6, "pcm-fm", 1e6, 0),
        ("vectors/soqpsk-tg.cs16", 4e6, "soqpsk-tg", 1e6, 0),
        ("vectors/artm-cpm.cs16", 4e6, "artm-cpm", 1e6, 0),
        ("recordings/opssat.cu8", 240e3, "msk", 9600, -12_660),
    ],
)
def test_other_peoples_signals(path, sample_rate, name, bit_rate, offset_hz):
    (found,) = aerocpm.scan(shared_file(path), sample_rate=sample_rate).signals
    assert (found.profile, found.bit_rate) == (name, pytest.approx(bit_rate, rel=1e-4))
    assert found.offset_hz == pytest.approx(offset_hz, abs=100)
