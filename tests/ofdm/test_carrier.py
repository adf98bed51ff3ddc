# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import aerocpm, blocks, digital, fft, gr

from helpers import bits, flow, noise, source


@pytest.mark.parametrize(
    ("allocation", "user", "subcarriers"),
    [
        ("localised", 0, range(-6, 0)),
        ("localised", 1, range(6)),
        ("interleaved", 0, range(-6, 6, 2)),
        ("interleaved", 1, range(-5, 6, 2)),
    ],
)
def test_the_mapper_centres_each_user_s_dft(allocation, user, subcarriers):
    spec = aerocpm.subcarrier_spec(
        symbols=6, fft_size=512, allocation=allocation, users=2, user=user
    )
    symbols, expected = noise(6), np.zeros(512, complex)
    expected[list(subcarriers)] = np.fft.fftshift(np.fft.fft(symbols, norm="ortho"))
    np.testing.assert_allclose(flow(symbols, aerocpm.dft_spread_mapper(spec)), expected, atol=1e-6)
    np.testing.assert_allclose(
        flow(expected, aerocpm.dft_spread_demapper(spec)), symbols, atol=1e-6
    )


def test_the_prefix_agrees_with_gnu_radio():
    data = noise(512 * 5)
    ours = flow(data, aerocpm.cyclic_prefix_inserter(512, 40))
    np.testing.assert_array_equal(ours, flow(data, digital.ofdm_cyclic_prefixer(512, 552)))
    ramped = flow(data, aerocpm.cyclic_prefix_inserter(512, 40, 16))
    assert np.any(ramped != ours)
    np.testing.assert_array_equal(flow(ramped, aerocpm.cyclic_prefix_remover(512, 40)), data)


def test_the_equaliser_is_equation_10_made_unbiased():
    taps, variance, spec = (
        [1, 0.6j, 0, -0.5],
        0.2,
        aerocpm.subcarrier_spec(symbols=512, fft_size=512),
    )
    response, symbols = np.fft.fft(taps, 512), np.exp(2j * np.angle(noise((60, 512), seed=1)))
    received = np.fft.fft(symbols, norm="ortho") * response + noise(symbols.shape, variance)
    equalizer = aerocpm.frequency_equalizer(spec, taps, variance)
    ours = flow(received.ravel(), equalizer).reshape(symbols.shape)
    weights = response.conj() / (np.abs(response) ** 2 + variance)
    np.testing.assert_allclose(ours, received * weights / np.mean(weights * response), atol=1e-4)
    error = np.mean(np.abs(np.fft.ifft(ours, norm="ortho") - symbols) ** 2)
    assert equalizer.output_noise_variance() == pytest.approx(error, rel=0.03)


CODING = aerocpm.profile("cpm-ofdm-r12", iterations=10).coding
FFT_SIZE, PREFIX, LEAD = 5120, 128, 16


def paper_transmitter(subcarriers):
    return [
        aerocpm.fec_encoder(CODING.code),
        aerocpm.interleaver(2048),
        aerocpm.cpm_phase_encoder(CODING.cpm, 2048),
        aerocpm.dft_spread_mapper(subcarriers),
        fft.fft_vcc(FFT_SIZE, False, [FFT_SIZE**-0.5] * FFT_SIZE),
        aerocpm.cyclic_prefix_inserter(FFT_SIZE, PREFIX),
        blocks.delay(gr.sizeof_gr_complex, LEAD),  # keeps the interpolator's tails in the prefix
    ]


def paper_receiver(subcarriers, taps, variance):
    equalizer = aerocpm.frequency_equalizer(subcarriers, taps.tolist(), variance)
    return [
        aerocpm.cyclic_prefix_remover(FFT_SIZE, PREFIX),
        fft.fft_vcc(FFT_SIZE, True, [FFT_SIZE**-0.5] * FFT_SIZE),
        equalizer,
        aerocpm.dft_spread_demapper(subcarriers),
        aerocpm.cpm_decoder(CODING, equalizer.output_noise_variance()),
    ]


@pytest.mark.parametrize(
    ("users", "allocation"), [(1, "localised"), (2, "localised"), (2, "interleaved")]
)
def test_figure_1_of_the_paper_wired_by_hand(users, allocation):
    """With two users it is CPM-OFDMA: each has its own channel, and both share the band."""
    variance = 0.4
    top, air = gr.top_block(), blocks.add_cc()
    top.connect(source(noise(20 * (FFT_SIZE + PREFIX), variance)), (air, users))
    sinks = []
    for user in range(users):
        share = aerocpm.subcarrier_spec(
            symbols=2048, fft_size=FFT_SIZE, allocation=allocation, users=users, user=user
        )
        still = aerocpm.channel_spec(model="arrival", carrier_hz=0, seed=user)
        taps = flow(np.eye(1, PREFIX, LEAD, np.complex64)[0], aerocpm.haas_channel(still))
        sender = [source(bits(20 * 1024, user)), *paper_transmitter(share)]
        top.connect(*sender, aerocpm.haas_channel(still), (air, user))
        sinks.append(blocks.vector_sink_b())
        top.connect(air, *paper_receiver(share, taps, variance), sinks[-1])
    top.run()
    for user, sink in enumerate(sinks):
        np.testing.assert_array_equal(sink.data(), bits(20 * 1024, user))
