id: aerocpm_ce_demodulator
label: CE Demodulator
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
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '0.1'
- id: uncoded
  label: Repair slips from decisions
  dtype: enum
  default: ''''''
  options: ['''''', '''bpsk''', '''qpsk''', '''16qam''', '''64qam''']
  option_labels: ['No: a decoder follows', BPSK, QPSK, 16-QAM, 64-QAM]

inputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ symbols >= 2 and 4 * symbols <= fft_size <= 2**16 and fft_size % 4 == 0 }
- ${ 0.05 <= sigma <= 3 }
- ${ 1e-12 <= noise_variance <= 1e12 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.ce_demodulator(
        aerocpm.ce_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            sigma=${sigma},
            spread=${spread},
        ),
        noise_variance=${noise_variance},
        uncoded=${uncoded},
    )
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: >
  Blocks of the CE Modulator to unbiased symbols. Equalise them first, with the MMSE Frequency
  Equaliser on all the bins between two FFTs. It modulates its estimate again and demodulates the
  residue, so it works below a phase demodulator's threshold.


  Waveform, Symbols a block, FFT size, Sigma: the same as the modulator's.


  Noise variance: that of one complex input sample, for a signal of unit power: 10 ** (-SNR / 10)
  with the SNR in dB.


  Repair slips from decisions: No if a decoder follows. On an uncoded link, name the symbols'
  modulation, whose decisions then repair cycle slips.

file_format: 1
