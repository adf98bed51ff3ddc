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

documentation: |
  Unbiased symbols of the QAM Mapper to an LLR for each bit, positive for 1 and scaled by
  the noise variance.

file_format: 1
