# SPDX-License-Identifier: GPL-3.0-or-later
"""Several sources in one band, against sums and spectra made with NumPy."""

import json
import os
import threading
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.io.captures import Capture
from gnuradio.aerocpm.io.recordings import Reader, Writer

from helpers import channel, command, noise, payload, read_recording, size_of, wait_for

pytestmark = pytest.mark.usefixtures("here")
RATE = 12.5e6


def power(samples):
    return np.mean(np.abs(samples.astype(complex)) ** 2)


def decibels(ratio):
    return 10 * np.log10(ratio)


def narrow(size, seed=0, width=0.5):
    """Noise of unit power in this share of the sample rate."""
    samples = np.fft.ifft(noise(size, seed=seed) * (np.abs(np.fft.fftfreq(size)) <= width / 2))
    return (samples / np.sqrt(power(samples))).astype(np.complex64)


def tone(size, frequency_hz=0.0, rate=RATE):
    return np.exp(2j * np.pi * frequency_hz / rate * np.arange(size))


def record(name, samples, rate=RATE, frequency_hz=None, gaps=()):
    writer = Writer(name, None, rate, frequency_hz, start=Capture(0, 1_700_000_000))
    writer.write(samples.astype(np.complex64))
    for gap in gaps:
        writer.note(gap)
    writer.commit()
    return name


@pytest.mark.parametrize("seed", range(8))
def test_the_mix_is_the_sum_of_its_sources_at_their_levels_offsets_and_delays(seed):
    random = np.random.default_rng(seed)
    count = 64 if seed == 0 else random.integers(1, 6)
    sizes = random.choice([3000, 32768, 40_001, 65536], count)
    starts = random.choice([0, 1, 32768, 70_003], count)
    levels_db, offsets_hz = random.uniform(-20, 20, count), random.uniform(-4e6, 4e6, count)
    amplitudes = 10 ** random.uniform(-4, 4, count)
    sources = [narrow(size, index, 0.3) for index, size in enumerate(sizes)]
    mix = aerocpm.impair(
        [each * amplitude for each, amplitude in zip(sources, amplitudes, strict=True)],
        level_db=levels_db,
        cfo_hz=offsets_hz,
        delay_s=starts / RATE,
    )
    expected = np.zeros(max(starts + sizes), complex)
    for each, start, level_db, hz in zip(sources, starts, levels_db, offsets_hz, strict=True):
        expected[start:][: len(each)] += each * 10 ** (level_db / 20) * tone(len(each), hz)
    assert (mix.dtype, len(mix)) == (np.complex64, len(expected))
    assert np.abs(mix / amplitudes[0] - expected).max() < 1e-4 * np.abs(expected).max()


def test_one_source_is_the_plain_emulator_to_the_bit():
    sent = narrow(20_000)
    spec = {"model": "arrival", "snr_db": 5, "cfo_hz": 6e6, "linewidth_hz": 50, "adc_bits": 8}
    spec |= {"seed": 3, "clock_ppm": 20, "backoff_db": 1, "signal_power": 1}
    expected = channel(sent, **spec)
    assert np.array_equal(aerocpm.impair(sent, **spec), expected)
    assert np.array_equal(aerocpm.impair([sent], **spec, level_db=[0], delay_s=0), expected)
    aerocpm.emulate([record("a.cf32", sent)], "b.cf32", **spec, output_rate=RATE)
    assert np.array_equal(read_recording("b.cf32"), expected)


def test_each_source_has_its_own_transmitter_and_keeps_its_tail():
    sent = narrow(30_000)
    own = {"model": ["en-route", "awgn", "awgn"], "clock_ppm": [0, -1000, None]}
    mix = aerocpm.impair([sent] * 3, **own, backoff_db=[None, None, -20], delay_s=[8e-3, 4e-3, 0])
    for start, spec in [
        (100_000, {"model": "en-route"}),
        (50_000, {"clock_ppm": -1000}),
        (0, {"backoff_db": -20}),
    ]:
        alone = channel(sent, **spec)
        assert np.allclose(mix[start:][: len(alone)], alone, atol=1e-4)
    assert len(mix) > 130_400


def test_the_paths_are_independent_between_sources_and_between_seeds():
    def responses(seed):
        pulse = np.eye(1, 500, 50, dtype=np.complex64)[0]
        delays_s = np.arange(16) * 1000 / RATE
        mix = aerocpm.impair([pulse] * 16, model="parking", delay_s=delays_s, seed=seed)
        return [row / np.linalg.norm(row) for row in np.resize(mix, (16, 1000))[:, :500]]

    found = responses(1) + responses(2)
    likeness = [abs(np.vdot(a, b)) ** 2 for a, b in combinations(found, 2)]
    assert max(likeness) < 0.6
    assert np.mean(likeness) < 0.06  # The echoes fill about 25 samples.
    assert np.array_equal(found[:16], responses(1))


@pytest.mark.parametrize("adc_bits", [0, 10])
def test_the_receiver_acts_once_and_goes_by_a_source_at_level_zero(adc_bits):
    size = 50_000
    jammer = aerocpm.interferer("tone:level=6,freq=3M")
    mix = aerocpm.impair(
        [2 * tone(size), 1e-3 * tone(size), tone(size)],
        level_db=[-10, 20, 10],
        offset_hz=[1e6, -2e6, 4e6],
        snr_db=7,
        dc_db=-3,
        interferers=[jammer],
        adc_bits=adc_bits,
    )
    lines = np.abs(np.fft.fft(mix) / size / 2) ** 2
    places = [round(hz / RATE * size) for hz in (1e6, -2e6, 4e6, 0, 3e6)]
    assert decibels(lines[places]) == pytest.approx([-10, 20, 10, -3, 6], abs=0.15)
    assert decibels(np.delete(lines, places).sum()) == pytest.approx(-7, abs=0.1)
    assert (len(np.unique(mix.real)) <= 1024) == bool(adc_bits)
    assert jammer.level_db == 6


@pytest.mark.parametrize("output_rate", [None, 40e6, 3.3e6])
def test_sources_at_other_rates_keep_their_frequencies_levels_and_times(output_rate):
    rates, own_hz = [1e6, 5e6, 1.234567e6], [2e5, -1.8e6, -3e5]
    offsets_hz, levels_db, delays_s = [-1e6, 1.5e6, 1e6], [0, -10, 6], [1e-3, 0, 3e-3]
    rate, duration_s = output_rate or 5e6, 4e-3

    def burst(times_s, hz):
        envelope = np.sin(np.pi * times_s.clip(0, duration_s) / duration_s)
        return envelope * np.exp(2j * np.pi * hz * times_s)

    mix = aerocpm.impair(
        [burst(np.arange(r * duration_s) / r, hz) for r, hz in zip(rates, own_hz, strict=True)],
        "pcm-fm",
        sample_rate=rates,
        output_rate=output_rate,
        cfo_hz=offsets_hz,
        level_db=levels_db,
        delay_s=delays_s,
    )
    assert 0 <= len(mix) / rate - 7e-3 < 1e-4
    times_s = np.arange(len(mix)) / rate
    expected = sum(
        10 ** (level_db / 20) * burst(times_s - delay_s, hz + offset_hz)
        for hz, offset_hz, level_db, delay_s in zip(
            own_hz, offsets_hz, levels_db, delays_s, strict=True
        )
    )
    assert decibels(power(mix - expected) / power(expected)) < -50


def test_ebn0_holds_in_a_wider_band():
    link = aerocpm.profile("pcm-fm", bit_rate=250e3, sample_rate=1e6)
    mix = aerocpm.impair(tone(1000), link, ebn0_db=9, output_rate=8e6, delay_s=0.01)
    assert decibels((1 / 250e3) / (power(mix[:75_000]) / 8e6)) == pytest.approx(9, abs=0.1)


def test_each_source_decodes_from_the_band():
    links = {
        "a": ("soqpsk-tg", 4e6, {"bit_rate": 1e6}, "-6M"),
        "b": ("pcm-fm", 2e6, {"bit_rate": 5e5}, "-2M"),
        "c": ("cpm-ofdm-r23", 5e6, {}, "4M"),
    }
    sent = {name: payload(2000, seed) for seed, name in enumerate(links)}
    for name, (profile, rate, keys, _) in links.items():
        aerocpm.transmit(sent[name], f"{name}.sigmf", profile=profile, sample_rate=rate, **keys)
    done = command(
        *("channel", "a.sigmf", "b.sigmf", "c.sigmf", "-o", "band.sigmf", "--output-rate", "20M"),
        *("--offset", "-6M, -2M", "--cfo", "4M", "--level", "0,-3dB,6", "--delay", "1ms,0,2.5ms"),
        *("--model", "awgn,default,Arrival", "--snr", 12, "--ppm", 5, "--freq", "2250M"),
    )
    assert "level -3 dB, offset -2 MHz, delay 0 s, SNR 9 dB (19.0 dB in" in done.stderr
    band = Reader("band.sigmf")
    assert (band.sample_rate, band.frequency_hz) == (20e6, 2250e6)
    for name, (profile, rate, keys, offset) in links.items():
        rates = ("--bit-rate", keys["bit_rate"]) if keys else ("--tx-rate", rate)
        command("rx", "band.sigmf", "-o", name, "-p", profile, "--offset", offset, *rates)
        got, wanted = (
            np.unpackbits(np.frombuffer(each, np.uint8)).tobytes()
            for each in (Path(name).read_bytes(), sent[name][4:-4])
        )
        assert wanted in got


def test_files_pipes_and_arrays_agree():
    a, b = narrow(70_000, 1), narrow(5000, 2)
    options = {"model": "taxi", "snr_db": 10, "level_db": [0, 9], "cfo_hz": [-45e3, 2e6]}
    done = command(
        *("channel", record("a.cf32", a), "-", "-o", "-", "--model", "taxi", "--snr", 10),
        *("--level", "0,9", "--offset", "-45k,2M"),
        stdin=b.tobytes(),
    )
    piped = np.frombuffer(done.stdout, np.complex64)
    assert np.allclose(piped, aerocpm.impair([a, b], **options), atol=1e-5)
    result = aerocpm.emulate(["a.cf32", Path(record("b.cf32", b))], "mix.cs16", **options)
    assert [each["snr_db"] for each in json.loads(json.dumps(result.stats))["sources"]] == [10, 19]


def test_integers_have_room_for_the_sum():
    names = [record(f"{seed}.cf32", narrow(20_000, seed)) for seed in range(3)]
    aerocpm.emulate(names, "mix.cs16", level_db=[0, 30, 30])
    assert np.sqrt(power(read_recording("mix.cs16"))) == pytest.approx(0.25, rel=0.02)


@pytest.mark.parametrize(
    ("options", "centre_hz", "offsets_hz"),
    [
        ({}, 2247e6, [-2e6, 2e6]),
        ({"frequency_hz": 2250e6}, 2250e6, [-5e6, -1e6]),
        ({"cfo_hz": [1e6, None]}, 2247e6, [1e6, 2e6]),
    ],
)
def test_recordings_keep_their_frequencies(options, centre_hz, offsets_hz):
    names = [record(f"{hz:g}.sigmf", tone(1250), RATE, hz) for hz in (2245e6, 2249e6)]
    aerocpm.emulate(names, "mix.sigmf", **options)
    assert Reader("mix.sigmf").frequency_hz == centre_hz
    expected = sum(tone(1250, hz) for hz in offsets_hz)
    assert np.allclose(read_recording("mix.sigmf"), expected, atol=1e-4)


def test_one_sources_gaps_are_kept_and_those_in_a_mix_are_named():
    record("a.sigmf", tone(2000), 1e6, gaps=[Capture(1000, 1_700_000_005)])
    aerocpm.emulate("a.sigmf", "b.sigmf", output_rate=4e6, delay_s=0.01)
    gap = Reader("b.sigmf").captures[1]
    assert (gap.sample, gap.seconds, gap.fraction) == (44_000, 1_700_000_005, pytest.approx(0.01))
    with pytest.warns(UserWarning, match="gaps and retunes of a.sigmf"):
        aerocpm.emulate(["a.sigmf", "a.sigmf"], "c.sigmf")


@pytest.mark.parametrize(
    ("count", "options", "cause"),
    [
        (0, {}, "0 sources"),
        (65, {}, "65 sources"),
        (3, {"level_db": [0, 1]}, "--level has 2 values for 3 sources"),
        (1, {"clock_ppm": [0, 1]}, "--ppm has 2 values for 1 source;"),
        (2, {"model": []}, "--model has 0 values"),
        (2, {"sample_rate": [1e6] * 4}, "--sample-rate has 4 values"),
        (2, {"snr_db": [3, 4]}, "--snr applies to the sum"),
        (2, {"level_db": [0, np.nan]}, "--level is nan"),
        (2, {"level_db": 90}, "lower --level"),
        (2, {"delay_s": [0, -1e-3]}, "--delay is -0.001"),
        (2, {"cfo_hz": [0, 7e6]}, "lies at 7 MHz"),
        (2, {"cfo_hz": [0, np.nan]}, "lies at nan"),
        (2, {"cfo_hz": [0, -3.5e6]}, r"would reach from -6\.\d+ MHz"),
        (1, {"output_rate": 6.5e6}, r"ends at \+/-2.86 MHz"),
        (2, {"output_rate": 1e4}, "within 1024 times"),
        (2, {"output_rate": 0}, "--output-rate is 0"),
        (2, {"cfo_hz": 1, "offset_hz": 1}, "one of them"),
        (2, {"dip_hz": 5, "dip_db": [3, None]}, "need a depth"),
        (2, {"model": ["awgn", "moon"]}, "moon"),
    ],
)
def test_what_cannot_be_mixed_is_refused(count, options, cause):
    sent = narrow(20_000) * 3e4
    with pytest.raises(aerocpm.InputError, match=cause):
        aerocpm.impair([sent] * count, **options)
    with pytest.raises(aerocpm.InputError, match=cause):
        aerocpm.emulate([record("a.cf32", sent)] * count, "mix.cf32", **options)
    assert os.listdir() == ["a.cf32"]


def test_a_silent_source_and_an_overwritten_one_are_named():
    with pytest.raises(aerocpm.InputError, match="array 2 holds no signal"):
        aerocpm.impair([tone(9), 0 * tone(9)])
    with pytest.raises(aerocpm.InputError, match=r"b\.cf32 is named twice"):
        aerocpm.emulate([record("a.cf32", tone(9)), record("b.cf32", tone(9))], "b.cf32")


def test_a_failed_output_ends_the_sources():
    names = [record("a.cf32", tone(1_500_000))] * 2
    with pytest.raises(aerocpm.FileError, match="No space"):
        aerocpm.emulate(names, "/dev/full", output_format="cf32", delay_s=[0, 100])


def test_stopping_delivers_what_was_read_and_does_not_wait_out_a_delay():
    os.mkfifo("live.cf32")
    sent, stop, ended = narrow(65536 + 100), threading.Event(), threading.Event()

    def feed():
        with open("live.cf32", "wb") as pipe:
            pipe.write(sent.tobytes())
            pipe.flush()
            wait_for(lambda: size_of("mix.cf32") > 65000 * 8, "two blocks of the sum")
            stop.set()
            ended.wait()

    threading.Thread(target=feed, daemon=True).start()
    names = ["live.cf32", record("late.cf32", sent)]
    result = aerocpm.emulate(names, "mix.cf32", delay_s=[0, 3000], stop=stop)
    ended.set()
    assert (result.interrupted, result.complete) == (True, False)
    assert "before 1 of the sources began" in result.report[-1]
    assert np.allclose(read_recording("mix.cf32")[: len(sent)], sent, atol=1e-5)
