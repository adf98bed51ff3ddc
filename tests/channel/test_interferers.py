# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import signal

from helpers import channel, command, flow, noise

N, RATE = 250_000, 12.5e6


def alone(*texts, **spec):
    others = [aerocpm.interferer(text) for text in texts]
    return channel(np.zeros(N), interferers=others, **spec)[:N]


def frequencies(samples):
    return np.angle(samples[1:] * np.conj(samples[:-1])) * RATE / (2 * np.pi)


def occupied(samples):
    """The edges of the band that holds 99% of the power."""
    f, power = map(
        np.fft.fftshift, signal.welch(samples, RATE, nperseg=4096, return_onesided=False)
    )
    return np.interp([0.005, 0.995], np.cumsum(power) / power.sum(), f)


def test_a_tone_has_its_level_frequency_and_sweep():
    samples = alone("tone:level=20,freq=-1.5M,sweep=20MHz/s", signal_power=0.16)
    np.testing.assert_allclose(np.abs(samples), 4, rtol=1e-4)
    np.testing.assert_allclose(
        frequencies(samples), -1.5e6 + 20e6 * np.arange(N - 1) / RATE, atol=50
    )


def test_noise_is_gaussian_and_fills_its_band():
    samples = alone("noise:level=10,freq=2M,width=1M")
    power = np.abs(samples) ** 2
    assert power.mean() == pytest.approx(10, rel=0.03)
    assert np.mean(power**2) / power.mean() ** 2 == pytest.approx(2, abs=0.06)
    assert occupied(samples) == pytest.approx([1.505e6, 2.495e6], abs=8e3)


@pytest.mark.parametrize(
    ("sender", "width_hz"),
    [
        ("bit_rate=1M", 0.78e6),
        ("profile=pcm-fm,bit_rate=2M", 2.3e6),
        ("profile=sc-cpm-rc-1.0", 3e6),
    ],
)
def test_a_neighbour_sends_its_profile(sender, width_hz):
    samples = alone(f"neighbour:level=6,freq=3M,{sender}")
    np.testing.assert_allclose(np.abs(samples), 10**0.3, rtol=1e-3)
    assert occupied(samples) == pytest.approx(
        [3e6 - width_hz / 2, 3e6 + width_hz / 2], abs=0.06 * width_hz
    )


def test_pulses_are_chirps_between_their_start_and_stop():
    samples = alone("pulses:level=30,freq=1M,width=4M,on=10us,period=1ms,start=2ms,stop=11.5ms")
    starts = np.flatnonzero(np.diff((samples != 0).astype(int)) == 1) + 1
    np.testing.assert_allclose(starts, 12_500 * np.arange(2, 12), atol=1)
    assert np.count_nonzero(samples) == pytest.approx(1250, abs=10)
    sweep = frequencies(samples[starts[3] :][:124])
    np.testing.assert_allclose(sweep, np.linspace(-1e6, 3e6, 125)[:123], atol=60e3)


def test_dips_have_their_depth_rate_and_share():
    level = np.abs(channel(np.ones(N), dip_db=20, dip_hz=500, dip_share=0.2))[50 : N - 50]
    low = level < 0.5
    np.testing.assert_allclose(level, np.where(low, 0.1, 1), atol=1e-3)
    assert low.mean() == pytest.approx(0.2, abs=0.002)
    np.testing.assert_allclose(
        np.diff(np.flatnonzero(np.diff(low.astype(int)) == 1)), 25_000, atol=1
    )


def test_the_block_gives_the_same_however_the_stream_is_cut():
    texts = [
        "noise:width=1M",
        "neighbour:freq=4M,bit_rate=1M",
        "tone:sweep=1G,on=0.1ms,period=0.3ms",
    ]
    spec = aerocpm.channel_spec(
        interferers=[*map(aerocpm.interferer, texts)],
        dip_db=9,
        dip_hz=999,
        adc_bits=12,
        signal_power=1,
    )
    whole = core.through_channel(spec, noise(20_000))
    assert np.mean(np.abs(whole) ** 2) == pytest.approx(3.2, abs=0.2)
    np.testing.assert_array_equal(flow(noise(20_000), aerocpm.haas_channel(spec), most=333), whole)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hum:level=3", "tone, noise, neighbour or pulses"),
        ("tone:power=3", "KEY=VALUE with level"),
        ("tone:level=loud", "level: "),
        ("tone:level=nan", "level"),
        ("tone:level=300", "300.*-100 to 100"),
        ("tone:freq=7M", "frequency_hz is 7"),
        ("tone:width=1M", "takes no width"),
        ("tone:on=2ms,period=1ms", "on_s is 0.002"),
        ("tone:on=2ms", "period_s is 0"),
        ("tone:start=2,stop=1", "after its start"),
        ("noise:level=3", "width_hz of noise is 0"),
        ("pulses:level=3", "need an on_s"),
        ("neighbour:bit_rate=9M", "bit_rate is 9"),
        ("neighbour:profile=nothing", "nothing"),
    ],
)
def test_bad_interferers_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        aerocpm.interferer(text)


@pytest.mark.slow
def test_ber_takes_interferers_and_dips(here):
    line = "ber", "--sync", "real", "--ebn0", 6, "--max-frames", 326, "--workers", 1
    jammed = (*line, "--interferer", "tone:level=30,freq=1M")

    def lost(*arguments):
        heading, row = command(*arguments).stdout.decode().splitlines()
        return float(row.split(",")[heading.split(",").index("fer")])

    assert (lost(*jammed), lost(*jammed, "--set", "conditioner=off")) == (0, 1)
    assert 0.1 < lost(*line, "--dip", 20, "--dip-rate", 200, "--dip-share", "15%") < 0.6
    assert "add --sync real" in command("ber", "--ebn0", 6, "--dip", 20, status=2).stderr
    assert "add --dip" in command(*line, "--dip-rate", 9, status=2).stderr
    assert "dip_db is -3" in command(*line, "--dip", -3, status=2).stderr
