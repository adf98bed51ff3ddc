id: aerocpm_ldpc_decoder
label: IRIG 106 LDPC Decoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '4096'
  options: ['1024', '4096']
- id: rate
  label: Rate
  dtype: enum
  default: 1/2
  options: [1/2, 2/3, 4/5]
- id: iterations
  label: Iterations
  dtype: int
  default: '50'

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ info_bits in (1024, 4096) }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_decoder(
        aerocpm.code_spec(kind="ldpc", info_bits=${info_bits}, rate=${rate}),
        aerocpm.decoder_spec(iterations=${iterations}),
    )

documentation: >
  Layered decoder for the IRIG 106 LDPC Encoder. It takes ln(P(1) / P(0)) for each coded bit, to
  scale, and gives the information bits.


  Information bits, Rate: the same as the encoder's.


  Iterations: the most for a block. It stops as soon as all checks hold, so a high limit costs time
  only on bad blocks.

file_format: 1
