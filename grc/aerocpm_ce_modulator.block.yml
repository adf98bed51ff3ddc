id: aerocpm_ce_modulator
label: CE Modulator
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: spread
  label: Waveform
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [CE-OFDM, CE-SC-FDMA]
- id: symbols
  label: Symbols a block
  dtype: int
  default: '64'
- id: fft_size
  label: FFT size
  dtype: int
  default: '512'
- id: sigma
  label: Sigma (rms phase, rad)
  dtype: real
  default: '1.0'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

asserts:
- ${ symbols >= 2 and 4 * symbols <= fft_size <= 2**16 and fft_size % 4 == 0 }
- ${ 0.05 <= sigma <= 3 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.ce_modulator(
        aerocpm.ce_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            sigma=${sigma},
            spread=${spread},
        ),
    )

documentation: >
  Symbols of unit power to constant-envelope blocks: conjugate-symmetric mapping, inverse DFT and
  phase modulator. A Cyclic Prefix Inserter with a phase glide joins the blocks.


  Waveform: CE-SC-FDMA spreads the symbols with a DFT first, and needs about 0.7 dB less than
  CE-OFDM.


  Symbols a block, FFT size: their ratio is the oversampling. The FFT size is a multiple of 4, and
  at least 4 times the symbols. Take 8 times, so that the phase modulator's skirts do not fold back.


  Sigma: a larger phase is more sensitive, but wider, and it slips cycles sooner. Start with 1.

file_format: 1
