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

documentation: |
  Serially concatenated convolutional encoder: a recursive code at rate 2/3, a spread
  interleaver and a second recursive code. Bits in and out, one to a byte. A last partial
  frame is filled with zeros.

  A frame has round(information bits / rate) bits. Put an S-Random Interleaver between it
  and a CPM.

file_format: 1
