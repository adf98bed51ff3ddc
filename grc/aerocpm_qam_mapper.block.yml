id: aerocpm_qam_mapper
label: QAM Mapper
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: modulation
  label: Modulation
  dtype: enum
  default: '''16qam'''
  options: ['''bpsk''', '''qpsk''', '''16qam''', '''64qam''']
  option_labels: [BPSK, QPSK, 16-QAM, 64-QAM]

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex

templates:
  imports: from gnuradio import aerocpm
  make: aerocpm.qam_mapper(${modulation})

documentation: >
  Bits, one to a byte, to Gray-mapped symbols of unit mean power. The first half of a symbol's bits
  choose its real part.


  Modulation: BPSK, QPSK, 16-QAM and 64-QAM carry 1, 2, 4 and 6 bits a symbol. Beyond QPSK, each
  step needs about 4 dB more Eb/N0.

file_format: 1
