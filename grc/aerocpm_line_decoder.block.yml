id: aerocpm_line_decoder
label: PCM Line Decoder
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
  dtype: float

outputs:
- domain: stream
  dtype: float

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.line_decoder(
        line_code=${line_code},
        randomise=${randomise},
    )

documentation: >
  The soft chips of a line code to soft bits, both positive for 1. For a bi-phase code it finds
  which chips belong together.


  Line code: the sender's. Editions of IRIG 106 before 1996 swap the names of bi-phase-M and -S, so
  take the other if the bits are inverted.


  RNRZ-L: Yes if the sender randomises. Undoing it makes three errors of each one.

file_format: 1
