id: aerocpm_sccc_encoder
label: SCCC Encoder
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
  default: '0.75'
- id: generators
  label: Forward, feedback
  dtype: int_vector
  default: '[0o5, 0o7]'
  hide: part
- id: inner_share
  label: Inner share of redundancy
  dtype: real
  default: '0.6'
  hide: part
- id: interleaver_seed
  label: Interleaver seed
  dtype: int
  default: '1'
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
- ${ rate == 0 or 0.333 <= rate <= 0.98 }
- ${ 0.1 <= inner_share <= 1 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_encoder(
        aerocpm.code_spec(
            kind="sccc",
            info_bits=${info_bits},
            generators=${generators},
            rate=${rate},
            inner_share=${inner_share},
            interleaver_seed=${interleaver_seed},
        ),
    )

documentation: >
  Serially concatenated convolutional encoder: a recursive code at rate 2/3, a spread interleaver
  and a second recursive code. Bits in and out, one to a byte. A last partial frame is filled with
  zeros. Put an S-Random Interleaver between it and a CPM.


  Information bits: the bits of a frame, from 64 to 65536. A longer frame is more sensitive with an
  iterative decoder, and has more delay.


  Rate: from 1/3 to 0.98, or 0 for no puncturing. A frame has round(information bits / rate) bits. A
  lower rate is more sensitive and wider.


  Forward, feedback: the recursive code's two generators, in octal. [0o5, 0o7] has 4 states, and
  each further bit doubles them and the decoder's work.


  Inner share of redundancy: the part of the parity that the inner code sends. Keep 0.6 unless you
  have measured another.


  Interleaver seed: any number, the same at both ends.

file_format: 1
