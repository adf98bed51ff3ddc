# SPDX-License-Identifier: GPL-3.0-or-later
"""The blind equaliser and the combiner, in channels that NumPy makes."""

import numpy as np
import pytest
from gnuradio import aerocpm
from gnuradio.aerocpm.aerocpm_python import core
from scipy import fft

from helpers import bits, channel, command, errors_in, noise, payload, transmit, write_recording

RATES = {"bit_rate": 10e6, "sample_rate": 40e6}
SENT = bits(2**17)
SETTLED = 50_000
TURNING_DB = {"pcm-fm": 9.7, "soqpsk-tg": 11.9, "artm-cpm": 12.7}
irig_106 = pytest.mark.parametrize("name", TURNING_DB)
pytestmark = pytest.mark.slow


def response(rays, frequencies):
    return sum(gain * np.exp(-2j * np.pi * frequencies * delay_s) for delay_s, gain in rays)


def echoed(samples, rays):
    return fft.ifft(fft.fft(samples) * response(rays, fft.fftfreq(len(samples), 1 / 40e6)))


def bounce(notch_hz, gain=0.85):
    return [(0, 1), (50e-9, -gain * np.exp(2j * np.pi * notch_hz * 50e-9)), (155e-9, 0.05j)]


def signal_of(name, sent=SENT):
    return transmit(np.packbits(sent).tobytes(), name, **RATES)


def in_noise(antennas, ebn0_db):
    """Adds noise and a carrier offset. Eb sums over the antennas, whose gains differ."""
    level = np.sqrt(sum(map(np.var, antennas)))
    offset = np.exp(2j * np.pi * 0.003 * np.arange(len(antennas[0]))) / level
    return [
        ((each * offset + noise(len(each), 4 / 10 ** (ebn0_db / 10), n)) * 7**n).astype("F")
        for n, each in enumerate(antennas)
    ]


def heard(name, antennas, sent=SENT, threads=0, **settings):
    """Returns the bit errors after the equaliser has converged, and the counters."""
    link = aerocpm.profile(name, **RATES, **settings).spec
    receiver = core.bit_receiver(link, threads, antennas=len(antennas))
    receiver.push_antennas(antennas)
    receiver.finish()
    got = np.append(receiver.collect() > 0, False)
    return len(errors_in(got, sent[SETTLED:-20])), receiver.stats()


@irig_106
@pytest.mark.parametrize(
    "rays",
    [bounce(0), bounce(2e6), bounce(-4e6), [(0, 1), (0.4e-6, 0.5j), (1e-6, -0.3)]],
    ids=["centre", "2 MHz", "-4 MHz", "flight line"],
)
def test_echoes(name, rays):
    errors, stats = heard(name, in_noise([echoed(signal_of(name), rays)], 18))
    assert errors <= 12
    assert stats.equalizing


@irig_106
def test_without_it_the_ground_bounce_wins(name):
    antennas = in_noise([echoed(signal_of(name), bounce(0))], 18)
    assert heard(name, antennas, equalizer="off")[0] > 100


@irig_106
def test_it_follows_a_moving_notch_and_recovers_from_a_jump(name):
    sent = bits(2**19)
    clean = signal_of(name, sent)
    turns = 0.35 + 10 * np.arange(len(clean)) / 40e6
    moving = clean + 0.75 * echoed(clean, [(50e-9, 1)]) * np.exp(2j * np.pi * turns)
    moving[:80_000] = echoed(clean[:80_000], bounce(3e6))
    assert heard(name, in_noise([moving], 22), sent)[0] <= 20


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg"])
@pytest.mark.parametrize("delay_s", [100e-9, 125e-9, 300e-9])
def test_no_bit_slips_when_it_starts_again_in_a_fast_bounce(name, delay_s):
    """Each new start may take the echo for the main path, which is one to three bits later."""
    sent = bits(2**19)
    clean = signal_of(name, sent)
    turning = np.exp(2j * np.pi * 200 * np.arange(len(clean)) / 40e6)
    antennas = in_noise([clean + 0.85 * echoed(clean, [(delay_s, 1)]) * turning], 24)
    errors, stats = heard(name, antennas, sent)
    assert stats.acquisitions > 1
    assert errors < len(sent) / 100


def test_the_response_that_it_reports_is_the_channel_s():
    rays = bounce(2e6)
    _, stats = heard("soqpsk-tg", in_noise([echoed(signal_of("soqpsk-tg"), rays)], 25))
    places = np.arange(len(stats.channel_db)) / len(stats.channel_db) - 0.5
    within = np.abs(places * stats.channel_span_hz) < 4e6
    true_db = 20 * np.log10(np.abs(response(rays, places[within] * stats.channel_span_hz)))
    assert np.ptp(true_db) > 15
    assert np.std(np.array(stats.channel_db)[within] - true_db) < 1


@irig_106
def test_in_white_noise_it_changes_no_bit(name):
    antennas = in_noise([signal_of(name)], TURNING_DB[name] - 3)
    (on, stats), (off, _) = heard(name, antennas), heard(name, antennas, equalizer="off")
    assert 0 < on == off < 1000
    assert not stats.equalizing


@irig_106
def test_two_polarisations_that_fade_in_turn(name):
    sent = bits(2**18)
    clean = signal_of(name, sent)
    angle = 2 * np.pi * 30 * np.arange(len(clean)) / 40e6
    antennas = in_noise([clean * np.cos(angle), 1j * clean * np.sin(angle)], TURNING_DB[name])
    errors, stats = heard(name, antennas, sent)
    assert errors <= 20
    assert stats.acquisitions == 1


@irig_106
def test_a_dead_branch_costs_little(name):
    clean, ebn0_db = signal_of(name), TURNING_DB[name] - 3
    alone = heard(name, in_noise([clean], ebn0_db - 0.2))[0]
    assert 0 < heard(name, in_noise([clean, 0 * clean], ebn0_db)[::-1])[0] <= alone < 1000


def test_each_antenna_has_its_own_echoes_and_threads_change_nothing():
    clean = signal_of("soqpsk-tg")
    antennas = in_noise([echoed(clean, bounce(0)), echoed(clean, bounce(3e6))], 10)
    errors = [heard("soqpsk-tg", antennas, threads=n)[0] for n in (0, 3)]
    assert 0 < errors[0] == errors[1] < heard("soqpsk-tg", antennas[:1])[0] / 10


@irig_106
@pytest.mark.parametrize("count", [1, 2])
def test_batches_side_by_side_follow_a_changing_channel_and_ignore_the_threads(name, count):
    """The channel stands still until the lead is long. Its bounce then turns at 40 Hz."""
    sent = bits(400_000)
    clean = signal_of(name, sent)
    turned = np.exp(2j * np.pi * 40 / 40e6 * np.maximum(np.arange(len(clean)) - 1_000_000, 0))
    rays = [clean + 0.6 * np.roll(clean, 2) * turned * 1j**n for n in range(count)]
    outputs = []
    for threads in (0, 3):
        receiver = core.bit_receiver(aerocpm.profile(name, **RATES).spec, threads, antennas=count)
        receiver.push_antennas(in_noise(rays, 23))
        receiver.finish()
        outputs.append(receiver.collect())
    np.testing.assert_array_equal(*outputs)
    assert len(errors_in(outputs[0] > 0, sent[SETTLED:-20])) == 0


@pytest.mark.parametrize("count", [1, 2])
def test_alternating_fill_keeps_its_phase_in_batches_side_by_side(count):
    """SOQPSK's 1010 and 0101 differ only in the carrier's phase, which each batch takes over."""
    frames = bits(400_000).reshape(-1, 2500)
    frames[8:, 1700:] = np.arange(800) % 2
    clean = signal_of("soqpsk-tg", frames.ravel())
    antennas = in_noise([echoed(clean, bounce(4e6 + n * 1e6, 0.6)) for n in range(count)], 20)
    errors, stats = heard("soqpsk-tg", antennas, frames.ravel())
    assert (errors, stats.equalizing) == (0, True)


def test_the_command_combines_two_recordings():
    clean = signal_of("pcm-fm")
    share = np.arange(len(clean)) / len(clean) * np.pi / 2
    for name, each in zip(
        "ab", in_noise([clean * np.cos(share), clean * np.sin(share)], 12), strict=True
    ):
        write_recording(f"{name}.cf32", each)
    rates = ["--bit-rate", "10M", "--sample-rate", "40M"]
    done = command("rx", "a.cf32", "b.cf32", "-p", "pcm-fm", *rates, "-o", "-")
    assert len(errors_in(np.unpackbits(np.frombuffer(done.stdout, np.uint8)), SENT[8:-8])) == 0


@pytest.mark.parametrize(("speed_hz", "notch_hz"), [(0, 2e6), (1000, 4e6)])
def test_the_emulator_puts_the_notch_where_it_is_told(speed_hz, notch_hz):
    """The notches are 20 MHz apart. If 1000 pass in a second, each moves 2 MHz in 0.1 ms."""
    pulses = np.zeros(8192, np.complex64)
    pulses[4000] = 1
    rays = {"bounce_gain": 0.95, "bounce_s": 50e-9, "notch_hz": 2e6, "notch_speed_hz": speed_hz}
    gains = np.abs(fft.fft(channel(pulses, model="three-ray", sample_rate=40e6, **rays)))
    frequencies = fft.fftfreq(len(gains), 1 / 40e6)
    gains[np.abs(frequencies) > 10e6] = np.inf
    assert frequencies[np.argmin(gains)] == pytest.approx(notch_hz, abs=0.3e6)


def test_an_equaliser_that_noise_has_switched_on_goes_off_again():
    """With this noise it starts on a response that is only a delay."""
    sent = transmit(payload(8000, 1), "soqpsk-tg", bit_rate=1e6)
    hiss = np.random.default_rng(0).standard_normal(2 * len(sent), np.float32).view(np.complex64)
    receiver, states = core.bit_receiver(aerocpm.profile("soqpsk-tg", bit_rate=1e6).spec), []
    for part in np.array_split(sent + hiss * np.float32(0.1**0.5), 64):
        receiver.push(part)
        states.append(receiver.stats().equalizing)
    assert any(states[:8])
    assert not any(states[32:])
    assert receiver.stats().latest_snr_db == pytest.approx(7, abs=0.5)
