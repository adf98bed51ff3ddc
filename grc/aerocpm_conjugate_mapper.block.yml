id: aerocpm_conjugate_mapper
label: Conjugate-Symmetric Mapper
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
    aerocpm.conjugate_mapper(
        aerocpm.ce_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            sigma=${sigma},
            spread=${spread},
        ),
    )

documentation: >
  Symbols of unit power to the bins of a real signal whose rms is sigma. A reverse FFT with Shift
  off, Complex to Real and a Phase Mod of sensitivity 1 after it make a CE Modulator.


  Waveform: CE-SC-FDMA spreads the symbols with a DFT first, and needs about 0.7 dB less than
  CE-OFDM.


  Symbols a block, FFT size: their ratio is the oversampling. The FFT size is a multiple of 4, and
  at least 4 times the symbols. Take 8 times, so that the phase modulator's skirts do not fold back.


  Sigma: a larger phase is more sensitive, but wider, and it slips cycles sooner. Start with 1.

file_format: 1
