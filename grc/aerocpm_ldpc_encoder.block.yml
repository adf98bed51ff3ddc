id: aerocpm_ldpc_encoder
label: IRIG 106 LDPC Encoder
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

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ info_bits in (1024, 4096) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_encoder(aerocpm.code_spec(kind="ldpc", info_bits=${info_bits}, rate=${rate}))

documentation: >
  The AR4JA code of IRIG 106 Appendix 2-D. Bits go one to a byte, the message first. It gives the
  bare codeword. The AeroCPM Transmitter's LDPC profiles add the marker and the randomiser.


  Information bits: 4096 is about half a dB more sensitive than 1024, and has four times the delay.


  Rate: 1/2 is the most sensitive, and 4/5 the narrowest.

file_format: 1
