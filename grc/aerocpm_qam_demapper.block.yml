id: aerocpm_qam_demapper
label: QAM Soft Demapper
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: '''16qam'''
  options: ['''bpsk''', '''qpsk''', '''16qam''', '''64qam''']
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '0.1'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: float

asserts:
- ${ 1e-12 <= noise_variance <= 1e12 }

templates:
  imports: from gnuradio import aerocpm
  make: aerocpm.qam_demapper(${modulation}, ${noise_variance})
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: >
  Unbiased symbols of the QAM Mapper to an LLR for each bit. An LLR is ln(P(1) / P(0)), so positive
  means 1.


  Modulation: the same as the mapper's.


  Noise variance: that of one complex input sample, for a signal of unit power: 10 ** (-SNR / 10)
  with the SNR in dB. It scales the LLRs.

file_format: 1
