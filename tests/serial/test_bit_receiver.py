# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from helpers import UNFRAMED, bits, channel, errors_in, flow, listen, noise, payload, transmit
from reference import irig106

TARGETS_DB = {"pcm-fm": 9, "soqpsk-tg": 11.2, "artm-cpm": 12, "gmsk": 10.6, "msk": 10.6}
every_profile = pytest.mark.parametrize("name", UNFRAMED)


def on_air(samples, ebn0_db, ratio=4, offset=0.07, gap=3000, **more):
    """A 1 Mbit/s signal through the emulator, with noise before and after the burst."""
    return channel(
        np.pad(samples, gap),
        sample_rate=ratio * 1e6,
        snr_db=ebn0_db - 10 * np.log10(ratio),
        cfo_hz=offset * 1e6,
        **more,
    )


@every_profile
@pytest.mark.parametrize("size", [6, 40, 3001])
@pytest.mark.parametrize("randomiser", ["none", "rnrz-l"])
def test_a_clean_file_comes_back_byte_for_byte(name, size, randomiser):
    got, _ = listen(
        transmit(payload(size), name, randomiser=randomiser), name, "bytes", randomiser=randomiser
    )
    assert got.tobytes() == payload(size)


@every_profile
@pytest.mark.parametrize("silence", [777, 1247, 3801])
@pytest.mark.parametrize("size", [23, 33, 126])
def test_silence_round_a_clean_burst_adds_no_bits(name, silence, size):
    got, _ = listen(np.pad(transmit(payload(size), name), silence), name, "bytes")
    assert got.tobytes() == payload(size)


@pytest.mark.slow
def test_a_burst_that_starts_in_noise_has_no_run_of_errors():
    link = aerocpm.profile("soqpsk-tg").spec
    air = [aerocpm.channel_spec(cfo_hz=(seed % 5 - 2) * 150e3, seed=seed) for seed in range(300)]
    assert max(core.simulate_real(link, [a], 11.2, 2).bit_errors for a in air) < 10


@settings(max_examples=40)
@given(
    name=st.sampled_from(UNFRAMED),
    ratio=st.sampled_from([2, 2.37, 4, 5.5, 31.7]),
    offset=st.floats(-0.1, 0.1),
    clock_ppm=st.floats(-100, 100),
    level=st.sampled_from([1e-4, 1, 3e4]),
    seed=st.integers(0, 999),
)
def test_it_finds_everything_itself_and_loses_no_bit(name, ratio, offset, clock_ppm, level, seed):
    sent = bits(6000, seed)
    samples = irig106.TRANSMITTERS[name](sent, ratio)
    heard = on_air(samples, TARGETS_DB[name] + 3, ratio, offset, clock_ppm=clock_ppm, seed=seed)
    got, stats = listen(level * heard, name, sample_rate=ratio * 1e6, bit_rate=1e6)
    assert set(errors_in(got, sent)) <= {0, 1, 5998, 5999}
    assert len(got) < 6100
    assert stats["cfo_hz"] == pytest.approx(offset * 1e6, abs=1500)


@pytest.mark.slow
@every_profile
def test_sensitivity_with_real_synchronisation(name):
    """A bit error rate of 1e-5 would give 41 errors."""
    link = aerocpm.profile(name).spec
    air = [aerocpm.channel_spec(cfo_hz=s * 312e3, clock_ppm=s * 100, seed=s + 1) for s in (-1, 1)]
    assert sum(core.simulate_real(link, [a], TARGETS_DB[name], 2000).bit_errors for a in air) < 41
    assert core.simulate_real(link, air[:1], TARGETS_DB[name] - 3, 100).bit_errors > 10


def test_msk_has_twice_the_errors_of_bpsk():
    counted = core.simulate_ideal(aerocpm.profile("msk").spec, "awgn", 6, 0, 400)
    assert counted.bit_errors / counted.bits == pytest.approx(2 * 2.39e-3, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        {"h": 0.65, "poles": 6, "corner": 0.6},
        {"h": 0.75, "poles": 0},
        {"h": 0.68, "design": signal.butter},
    ],
    ids=["low", "high", "butterworth"],
)
def test_a_pcm_fm_transmitter_that_misses_h_costs_under_1_db(fault):
    sent = bits(300_000)
    got, stats = listen(on_air(irig106.pcm_fm(sent, **fault), 10), "pcm-fm")
    assert len(errors_in(got, sent)) <= 3
    assert stats["h"] == pytest.approx(fault["h"], abs=0.005)


@every_profile
@pytest.mark.parametrize("fade", [40, 300, 900, 9000])
def test_after_a_fade(name, fade):
    """Through a short fade, the receiver must keep its count of the bits."""
    sent = bits(30_000)
    samples = irig106.TRANSMITTERS[name](sent)
    samples[40_000 : 40_000 + 4 * fade] = 0
    got, stats = listen(on_air(samples, TARGETS_DB[name] + 3, clock_ppm=100), name)
    assert stats["acquisitions"] <= 2
    for part in sent[8:9950], sent[10_150 + fade : -8]:
        assert len(errors_in(got, part)) == 0
    assert fade > 1000 or len(errors_in(got, sent)) < fade + 40


@every_profile
def test_unbalanced_data_with_long_runs_and_a_dc_spike(name):
    sent = (bits(20_000) & bits(20_000, 1)).astype(np.uint8)
    sent[9000:10_000] = 0
    heard = on_air(irig106.TRANSMITTERS[name](sent), 16, clock_ppm=-60, dc_db=-10)
    assert len(errors_in(listen(heard, name)[0], sent[8:-8])) == 0


def test_artm_finds_the_true_frequency_under_unbalanced_data():
    """ARTM's trellis fits such data at several offsets, and a wrong one costs hundreds of bits."""
    wrong = 0
    for seed in range(0, 40, 2):
        sent = (bits(3000, seed) & bits(3000, seed + 1)).astype(np.uint8)
        burst = np.pad(irig106.TRANSMITTERS["artm-cpm"](sent), 3000 + 101 * seed)
        wrong += len(errors_in(listen(on_air(burst, 18), "artm-cpm")[0], sent[8:-8])) > 20
    assert wrong == 0


@pytest.mark.parametrize(("h", "told"), [(0.5, 0.5), (0.58, 0.5), (0.85, 1), (1, 1), (2, 2)])
@pytest.mark.parametrize("offset_hz", [-19e3, 0, 7e3])
@pytest.mark.slow
def test_short_bursts_anywhere_in_the_band_with_drift_and_a_spur(h, told, offset_hz):
    rate, frames = 50e3, [np.concatenate([np.resize([0, 1], 64), bits(500, n)]) for n in range(3)]
    ratio = rate / 2400 * (1 + 8e-4)
    bursts = [
        np.pad(irig106.gfsk(frame, ratio, h, 0.4), 9000 + 1234 * n)
        for n, frame in enumerate(frames)
    ]
    samples = np.concatenate(bursts)
    t = np.arange(len(samples)) / rate
    samples = samples * np.exp(2j * np.pi * (offset_hz - 30 * t) * t) + 2 * np.exp(
        2j * np.pi * 15e3 * t
    )
    heard = samples + 0.3 + noise(len(t), ratio / 10**1.6)
    got, stats = listen(heard, "gmsk", sample_rate=rate, bit_rate=2400, h=told)
    assert [len(errors_in(got, frame[2:-1])) for frame in frames] == [0, 0, 0]
    assert stats["acquisitions"] == 3


@every_profile
def test_junk_gives_no_bits_and_the_next_burst_decodes(name):
    size, sent = 30_000, bits(3000)
    tone = np.exp(0.3j * np.arange(size))
    junk = [np.full(size, value) for value in (0, np.nan, np.inf, 1, 1e30)]
    junk += [tone, tone + noise(size, 0.3), noise(8 * size), 1e4 * noise(size)]
    junk = np.concatenate(junk).astype(np.complex64)
    assert listen(junk, name)[1]["bits"] == 0
    got, _ = listen(np.concatenate([junk, on_air(irig106.TRANSMITTERS[name](sent), 20)]), name)
    assert len(errors_in(got, sent[2:-2])) == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
def test_a_wrong_bit_rate_does_not_hold_a_lock(name):
    heard = on_air(transmit(payload(10_000), name), 15)
    assert listen(heard, name, sample_rate=4e6, bit_rate=1e6)[1]["bits"] >= 80_000
    assert listen(heard, name, sample_rate=4e6, bit_rate=0.83e6)[1]["bits"] < 16_000


@every_profile
def test_output_does_not_depend_on_the_scheduler(name):
    heard = on_air(transmit(payload(1500), name), 9)
    outputs = [
        flow(heard, aerocpm.receiver(name, output="soft"), out="f", most=n) for n in (None, 13)
    ]
    assert len(outputs[0]) > 11_900
    np.testing.assert_array_equal(*outputs)


@pytest.mark.parametrize(("name", "ebn0_db"), [("pcm-fm", 5), ("soqpsk-tg", 6), ("artm-cpm", 8)])
def test_soft_bits_say_how_likely_they_are_wrong(name, ebn0_db):
    data = payload(20_000)
    llrs, stats = listen(channel(transmit(data, name), snr_db=ebn0_db - 6.02), name, "soft")
    wrong = errors_in(llrs > 0, np.unpackbits(np.frombuffer(data, np.uint8)))
    expected = np.sum(1 / (1 + np.exp(np.minimum(np.abs(llrs), 50))))
    assert 100 < len(wrong) < 4000
    assert 0.4 * len(wrong) < expected < 1.5 * len(wrong)
    assert stats["snr_db"] == pytest.approx(ebn0_db - 6.02, abs=0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sample_rate": 1e6, "bit_rate": 6e5}, "600000.*1000 to 500000"),
        ({"order": 8}, "8.*2 or 4"),
        ({"info_bits": 64}, "only for a framed profile, or with code=ldpc"),
        ({"code": "ldpc", "generators": "5, 7"}, "only for a framed profile; leave"),
        ({"code": "turbo"}, "'turbo'.*ldpc or none"),
        ({"randomiser": "ccsds"}, "'ccsds'.*none or rnrz-l"),
        ({"h": 0.05}, "0.05.*0.1 to 4"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(ValueError, match=message):
        aerocpm.profile("gmsk", **changes)
