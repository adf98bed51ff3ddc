id: aerocpm_rsc_encoder
label: Recursive Systematic Encoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '8192'
- id: rate
  label: Rate
  dtype: real
  default: 5 / 8
- id: generators
  label: Forward, feedback
  dtype: int_vector
  default: '[0o5, 0o7]'
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 64 <= info_bits <= 65536 }
- ${ len(generators) == 2 and all(1 <= g <= 0o777 for g in generators) }
- ${ rate == 0 or 0.5 <= rate <= 0.98 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_encoder(
        aerocpm.code_spec(
            kind="recursive",
            info_bits=${info_bits},
            generators=${generators},
            rate=${rate},
        ),
    )

documentation: >
  Terminated recursive systematic encoder with rate matching. Bits in and out, one to a byte. A last
  partial frame is filled with zeros.


  Information bits: the bits of a frame, from 64 to 65536. A longer frame is more sensitive with an
  iterative decoder, and has more delay.


  Rate: from 1/2 to 0.98. It sends every systematic bit, and as many evenly spread parity bits as
  make round(information bits / rate) in all; 0 keeps them all. A higher rate is narrower and less
  sensitive.


  Forward, feedback: the recursive code's two generators, in octal. [0o5, 0o7] has 4 states, and
  each further bit doubles them and the decoder's work.

file_format: 1
