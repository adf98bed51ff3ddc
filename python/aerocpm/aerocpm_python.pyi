# SPDX-License-Identifier: GPL-3.0-or-later
# Written by tools/update_stubs.py.
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

version: str

def __getattr__(name: str) -> Any: ...  # The names that the package does not export.

class best_source_selector(gr.block):
    def __init__(self, sources: int = ..., output: str = ..., patience_s: float = ...) -> None: ...
    def stats(self) -> list[Any]: ...

class ce_demodulator(gr.block):
    def __init__(self, spec: ce_spec, noise_variance: float, uncoded: str = ...) -> None: ...
    def set_noise_variance(self, noise_variance: float) -> None: ...
    def output_noise_variance(self) -> float: ...

class ce_modulator(gr.block):
    def __init__(self, spec: ce_spec) -> None: ...

class ce_spec:
    symbols: int
    fft_size: int
    sigma: float
    spread: bool
    def __init__(
        self, *, symbols: int = ..., fft_size: int = ..., sigma: float = ..., spread: bool = ...
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class channel_spec:
    model: str
    sample_rate: float
    carrier_hz: float
    signal_power: float
    snr_db: float
    cfo_hz: float
    clock_ppm: float
    seed: int
    backoff_db: float
    rapp_smoothness: float
    linewidth_hz: float
    iq_gain_db: float
    iq_phase_deg: float
    dc_db: float
    adc_bits: int
    interferers: list[interferer_spec]
    dip_db: float
    bounce_gain: float
    bounce_s: float
    notch_hz: float
    notch_speed_hz: float
    dip_hz: float
    dip_share: float
    def __init__(
        self,
        *,
        model: str = ...,
        sample_rate: float = ...,
        carrier_hz: float = ...,
        signal_power: float = ...,
        snr_db: float = ...,
        cfo_hz: float = ...,
        clock_ppm: float = ...,
        seed: int = ...,
        backoff_db: float = ...,
        rapp_smoothness: float = ...,
        linewidth_hz: float = ...,
        iq_gain_db: float = ...,
        iq_phase_deg: float = ...,
        dc_db: float = ...,
        adc_bits: int = ...,
        interferers: Sequence[interferer_spec] = ...,
        dip_db: float = ...,
        bounce_gain: float = ...,
        bounce_s: float = ...,
        notch_hz: float = ...,
        notch_speed_hz: float = ...,
        dip_hz: float = ...,
        dip_share: float = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class channelizer(gr.block):
    def __init__(
        self,
        sample_rate: float,
        subbands: Sequence[subband],
        antennas: int = ...,
        live: bool = ...,
        centre_hz: float = ...,
        format: Any = ...,
    ) -> None: ...
    def expect_no_pauses(self) -> None: ...
    def samples_shed(self, index: int) -> int: ...

class code_spec:
    kind: str
    info_bits: int
    generators: list[int]
    puncturing: list[str]
    rate: float
    inner_share: float
    interleaver_spread: int
    interleaver_seed: int
    tail_symbols: int
    subcode_rates: list[float]
    subcode_shares: list[float]
    def __init__(
        self,
        *,
        kind: str = ...,
        info_bits: int = ...,
        generators: Sequence[int] = ...,
        puncturing: Sequence[str] = ...,
        rate: float = ...,
        inner_share: float = ...,
        interleaver_spread: int = ...,
        interleaver_seed: int = ...,
        tail_symbols: int = ...,
        subcode_rates: Sequence[float] = ...,
        subcode_shares: Sequence[float] = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class coding_spec:
    cpm: cpm_spec
    code: code_spec
    decoder: decoder_spec
    modulation: str
    def __init__(
        self,
        *,
        cpm: cpm_spec = ...,
        code: code_spec = ...,
        decoder: decoder_spec = ...,
        modulation: str = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class conjugate_mapper(gr.block):
    def __init__(self, spec: ce_spec) -> None: ...

class cpm_decoder(gr.block):
    def __init__(
        self, coding: coding_spec, noise_variance: float, stop_on_crc: bool = ...
    ) -> None: ...
    def set_noise_variance(self, noise_variance: float) -> None: ...
    def mean_iterations(self) -> float: ...

class cpm_mapper(gr.block):
    def __init__(self, cpm: cpm_spec) -> None: ...

class cpm_phase_encoder(gr.block):
    def __init__(self, cpm: cpm_spec, frame_bits: int = ..., tail_symbols: int = ...) -> None: ...

class cpm_siso(gr.block):
    def __init__(
        self,
        cpm: cpm_spec,
        frame_bits: int,
        noise_variance: float,
        max_log: bool = ...,
        matched_filters: int = ...,
    ) -> None: ...
    def set_noise_variance(self, noise_variance: float) -> None: ...

class cpm_spec:
    order: int
    h_numerators: list[int]
    h_denominator: int
    pulse: str
    pulse_length: int
    bt: float
    pulse_taps: list[float]
    samples_per_symbol: int
    mapping: str
    h_minus_numerators: list[int]
    def __init__(
        self,
        *,
        order: int = ...,
        h_numerators: Sequence[int] = ...,
        h_denominator: int = ...,
        pulse: str = ...,
        pulse_length: int = ...,
        bt: float = ...,
        pulse_taps: Sequence[float] = ...,
        samples_per_symbol: int = ...,
        mapping: str = ...,
        h_minus_numerators: Sequence[int] = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class cyclic_prefix_inserter(gr.block):
    def __init__(self, fft_size: int, prefix: int, ramp: int = ..., glide: bool = ...) -> None: ...

class cyclic_prefix_remover(gr.block):
    def __init__(self, fft_size: int, prefix: int) -> None: ...

class decoder_spec:
    iterations: int
    max_log: bool
    turbo_equalizer: bool
    matched_filters: int
    detector: str
    depth: int
    detected_length: int
    def __init__(
        self,
        *,
        iterations: int = ...,
        max_log: bool = ...,
        turbo_equalizer: bool = ...,
        matched_filters: int = ...,
        detector: str = ...,
        depth: int = ...,
        detected_length: int = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class dft_spread_demapper(gr.block):
    def __init__(self, subcarriers: subcarrier_spec, spread: bool = ...) -> None: ...

class dft_spread_mapper(gr.block):
    def __init__(self, subcarriers: subcarrier_spec, spread: bool = ...) -> None: ...

class dqe_encoder(gr.block):
    def __init__(self, payload_bits: int = ..., bit_rate: float = ...) -> None: ...

class fec_decoder(gr.block):
    def __init__(
        self, code: code_spec, decoder: decoder_spec = ..., stop_on_crc: bool = ...
    ) -> None: ...
    def mean_iterations(self) -> float: ...

class fec_encoder(gr.block):
    def __init__(self, code: code_spec) -> None: ...
    def coded_bits(self) -> int: ...

class frame_synchronizer(gr.block):
    def __init__(
        self,
        sync_word: str,
        frame_bits: int,
        bit_rate: float,
        max_errors: int = ...,
        flywheel: int = ...,
        confirmations: int = ...,
        any_polarity: bool = ...,
    ) -> None: ...
    def counters(self) -> Any: ...
    def frames_found(self) -> int: ...
    def frames_lost(self) -> int: ...
    def inverted(self) -> bool: ...
    def take_gaps(self) -> list[Any]: ...
    def frames_until(self, bit: int) -> Any: ...

class frequency_equalizer(gr.block):
    def __init__(
        self, subcarriers: subcarrier_spec, taps: Sequence[complex], noise_variance: float
    ) -> None: ...
    def set_channel(self, taps: Sequence[complex], noise_variance: float) -> None: ...
    def output_noise_variance(self) -> float: ...

class haas_channel(gr.block):
    def __init__(self, channel: channel_spec) -> None: ...
    def set_snr_db(self, snr_db: float) -> None: ...

class interferer_spec:
    kind: str
    level_db: float
    frequency_hz: float
    width_hz: float
    sweep_hz_s: float
    on_s: float
    period_s: float
    start_s: float
    stop_s: float
    sender: Any
    has_own_paths: bool
    def __init__(
        self,
        *,
        kind: str = ...,
        level_db: float = ...,
        frequency_hz: float = ...,
        width_hz: float = ...,
        sweep_hz_s: float = ...,
        on_s: float = ...,
        period_s: float = ...,
        start_s: float = ...,
        stop_s: float = ...,
        sender: Any = ...,
        has_own_paths: bool = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class interleaver(gr.block):
    def __init__(
        self,
        length: int,
        spread: int = ...,
        seed: int = ...,
        inverse: bool = ...,
        itemsize: int = ...,
    ) -> None: ...

def ldpc_decoder_definition(
    info_bits: int = ..., rate: float = ..., iterations: int = ...
) -> Any: ...
def ldpc_encoder_definition(info_bits: int = ..., rate: float = ...) -> Any: ...

class line_decoder(gr.block):
    def __init__(self, line_code: str, randomise: bool = ...) -> None: ...

class line_encoder(gr.block):
    def __init__(self, line_code: str, randomise: bool = ...) -> None: ...

class ofdm_cpm_detector(gr.block):
    def __init__(
        self,
        cpm: cpm_spec,
        subcarriers: int,
        noise_variances: Sequence[float],
        detector: str = ...,
        depth: int = ...,
    ) -> None: ...
    def set_noise_variances(self, noise_variances: Sequence[float]) -> None: ...

class ofdm_cpm_mapper(gr.block):
    def __init__(self, cpm: cpm_spec, subcarriers: int, frame_symbols: int = ...) -> None: ...

class ofdm_cpm_siso(gr.block):
    def __init__(
        self, cpm: cpm_spec, subcarriers: int, frame_symbols: int, noise_variances: Sequence[float]
    ) -> None: ...
    def set_noise_variances(self, noise_variances: Sequence[float]) -> None: ...

class qam_demapper(gr.block):
    def __init__(self, modulation: str, noise_variance: float) -> None: ...
    def set_noise_variance(self, noise_variance: float) -> None: ...

class qam_mapper(gr.block):
    def __init__(self, modulation: str) -> None: ...

class subband:
    offset_hz: float
    sample_rate: float
    low_hz: float
    high_hz: float
    cancels_image: bool
    def __init__(
        self,
        *,
        offset_hz: float = ...,
        sample_rate: float = ...,
        low_hz: float = ...,
        high_hz: float = ...,
        cancels_image: bool = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

class subcarrier_spec:
    symbols: int
    fft_size: int
    allocation: str
    users: int
    user: int
    def __init__(
        self,
        *,
        symbols: int = ...,
        fft_size: int = ...,
        allocation: str = ...,
        users: int = ...,
        user: int = ...,
    ) -> None: ...
    def as_dict(self) -> dict[str, Any]: ...

def turbo_decoder_definition(
    info_bits: int = ..., rate: float = ..., iterations: int = ..., max_log: bool = ...
) -> Any: ...
def turbo_encoder_definition(info_bits: int = ..., rate: float = ...) -> Any: ...
