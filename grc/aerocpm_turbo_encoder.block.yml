id: aerocpm_turbo_encoder
label: LTE Turbo Encoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '6144'
- id: rate
  label: Rate
  dtype: real
  default: '0'

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 40 <= info_bits <= 6144 and info_bits % (8 if info_bits < 512 else 16 if info_bits < 1024 else 32 if info_bits < 2048 else 64) == 0 }
- ${ rate == 0 or 0.333 <= rate <= 0.98 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_encoder(
        aerocpm.code_spec(
            kind="turbo",
            info_bits=${info_bits},
            rate=${rate},
        ),
    )

documentation: >
  The turbo code of 3GPP TS 36.212. Bits in and out, one to a byte. A last partial frame is filled
  with zeros.


  Information bits: one of the standard's sizes: 40 to 512 in steps of 8, to 1024 in steps of 16, to
  2048 in steps of 32, and to 6144 in steps of 64. The longest is the most sensitive.


  Rate: with 0 a frame of K bits becomes 3 K + 12: the standard's three streams, a bit of each in
  turn. Any other rate, from 1/3 to 0.98, uses its circular buffer from redundancy version 0. A
  higher rate is narrower and less sensitive.

file_format: 1
