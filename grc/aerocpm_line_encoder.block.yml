id: aerocpm_line_encoder
label: PCM Line Encoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: line_code
  label: Line code
  dtype: enum
  default: '''nrz-m'''
  options: ['''nrz-l''', '''nrz-m''', '''nrz-s''', '''biphase-l''', '''biphase-m''', '''biphase-s''']
  option_labels: [NRZ-L, NRZ-M, NRZ-S, Bi-phase-L, Bi-phase-M, Bi-phase-S]
- id: randomise
  label: RNRZ-L
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.line_encoder(
        line_code=${line_code},
        randomise=${randomise},
    )

documentation: >
  Bits to the chips of a line code of IRIG 106, both one to a byte.


  Line code: NRZ-L leaves the bits as they are. The -M and -S codes do not mind an inverted signal.
  A bi-phase code has a transition in every bit, and twice the rate.


  RNRZ-L: Yes to randomise the bits first, which breaks up long runs.

file_format: 1
