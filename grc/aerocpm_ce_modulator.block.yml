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

documentation: |
  Symbols of unit power to constant-envelope blocks: conjugate-symmetric mapping, inverse
  DFT and phase modulator. A Cyclic Prefix Inserter with a phase glide joins the blocks.

file_format: 1
