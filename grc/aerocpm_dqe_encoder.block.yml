id: aerocpm_dqe_encoder
label: DQE Encoder
category: '[AeroCPM]'
flags: [python]

parameters:
- id: payload_bits
  label: Payload bits
  dtype: int
  default: '4096'

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 1024 <= payload_bits <= 16384 and payload_bits % 16 == 0 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.dqe_encoder(
        payload_bits=${payload_bits},
    )

documentation: >
  Soft bits, ln(P(1) / P(0)), to the bytes of IRIG 106's data quality encapsulation. Each block has
  its estimated bit error probability. The AeroCPM Receiver can also give this itself.


  Payload bits: a multiple of 16, from 1024 to 16384. Keep 4096 unless the selector expects another.
  Shorter blocks follow a fade more closely, and each costs 48 bits.

file_format: 1
