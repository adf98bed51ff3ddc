# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, blocks, digital
from gnuradio.aerocpm.analysis import mask, spectrum
from gnuradio.aerocpm.profiles import untried
from scipy import signal

from helpers import UNFRAMED, bits, core, flow, read_recording, shared_file, transmit
from reference import irig106


def phase_error(ours, theirs):
    residue = (ours * theirs.conj())[40:-40]
    return np.angle(residue / residue.mean())


@pytest.mark.parametrize("name", UNFRAMED)
@pytest.mark.parametrize("ratio", [2, 4, 7.3])
def test_it_is_the_standard_s_waveform(name, ratio):
    sent = bits(2000)
    ours = transmit(np.packbits(sent).tobytes(), name, sample_rate=ratio * 1e6, bit_rate=1e6)
    np.testing.assert_allclose(np.abs(ours), 1, atol=1e-5)
    assert np.abs(phase_error(ours, irig106.TRANSMITTERS[name](sent, ratio))).max() < 0.03


@pytest.mark.parametrize(("ratio", "error"), [(2, 2e-5), (7.3, 2e-5), (np.pi, 3e-4), (777.7, 3e-4)])
@pytest.mark.parametrize(
    ("order", "h", "length"), [(2, [0.7], 1), (2, [0.5], 21), (4, [4 / 16, 5 / 16], 3)]
)
def test_raised_cosine_pulses_give_the_closed_form(ratio, error, order, h, length):
    width = order // 2
    sent = bits(200 if ratio > 100 else 4000)
    settings = {"order": order, "h": h, "pulse_length": length, "sample_rate": ratio * 1e6}
    link = untried("artm-cpm", bit_rate=1e6, **settings)  # no receiver takes the longest pulse
    ours = core.transmit(link.spec, np.packbits(sent).tobytes())
    levels = 2 * sent.reshape(-1, width) @ 2 ** np.arange(width)[::-1] + 1 - order
    time, turns = (np.arange(len(ours)) + 0.5) / (ratio * width), np.zeros(len(ours))
    for k, level in enumerate(levels):
        done = np.clip((time - k - 0.5) / length + 0.5, 0, 1)
        turns += h[k % len(h)] * level * (done - np.sin(2 * np.pi * done) / (2 * np.pi)) / 2
    inner = (time > length) & (time < len(levels) - length)
    residue = (ours * np.exp(-2j * np.pi * turns))[inner]
    assert np.abs(np.angle(residue / residue.mean())).max() < error


@pytest.mark.parametrize("name", ["pcm-fm", "soqpsk-tg", "artm-cpm"])
def test_it_agrees_with_an_independent_transmitter(name):
    theirs = signal.resample_poly(read_recording(shared_file("vectors", f"{name}.cs16")), 8, 1)
    ours = transmit(shared_file("vectors", "payload.bin").read_bytes(), name)[:60_000]
    errors = (phase_error(ours[99:], theirs[8 * 99 + lag :: 8][:59_901]) for lag in range(-64, 96))
    assert min(map(np.std, errors)) < 0.05


@pytest.mark.parametrize(
    ("name", "width"), [("pcm-fm", 1.15), ("soqpsk-tg", 0.78), ("artm-cpm", 0.56)]
)
def test_bandwidth_and_mask(name, width):
    profile = aerocpm.profile(name, bit_rate=5e6)
    measured = spectrum.of_profile(profile)
    assert measured.bandwidth_hz() / 5e6 == pytest.approx(width, abs=0.01)
    assert 2 < mask.check(measured, profile, 10).margin_db < 8
    unfiltered = aerocpm.profile(profile, pulse="rec", pulse_length=1)
    assert mask.check(spectrum.of_profile(unfiltered), profile, 10).margin_db < 0


def test_the_randomiser_is_undone_by_the_stock_descrambler():
    sent = bits(800)
    randomised = irig106.rnrz_l(sent)
    ours = transmit(np.packbits(sent).tobytes(), "pcm-fm", randomiser="RNRZ-L")
    np.testing.assert_array_equal(ours, transmit(np.packbits(randomised).tobytes(), "pcm-fm"))
    restored = flow(randomised, digital.descrambler_bb(0x3, 0, 14), out="b")
    np.testing.assert_array_equal(restored, sent)


@pytest.mark.parametrize("name", UNFRAMED)
def test_the_block_streams_and_tags_its_burst(name):
    data, sink = np.packbits(bits(8000)).tobytes(), blocks.vector_sink_c()
    profile = aerocpm.profile(name, bit_rate=3.7e6, sample_rate=10e6)
    samples = flow(data, aerocpm.transmitter(profile, amplitude=1), most=7, sink=sink)
    np.testing.assert_allclose(samples, transmit(data, profile), atol=1e-5)
    marks = {str(tag.key): tag.offset for tag in sink.tags()}
    assert (marks["tx_sob"], marks["tx_eob"]) == (0, len(samples) - 1)
