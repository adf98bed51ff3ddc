id: variable_aerocpm_ldpc_encoder_definition
label: IRIG 106 LDPC Encoder Definition
category: '[AeroCPM]/Parts'
flags: [show_id, python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '4096'
  options: ['1024', '4096']
- id: rate
  label: Rate
  dtype: real
  default: 1/2
  options: [1/2, 2/3, 4/5]

asserts:
- ${ info_bits in (1024, 4096) }

templates:
  imports: from gnuradio import aerocpm
  var_make: self.${id} = ${id} = aerocpm.ldpc_encoder_definition(info_bits=${info_bits}, rate=${rate})

value: ${ aerocpm.ldpc_encoder_definition(info_bits=info_bits, rate=rate) }

documentation: >
  The LDPC code of IRIG 106 Appendix 2-D, as the encoder object of GNU Radio's FEC blocks.


  Information bits: 4096 is about half a dB more sensitive than 1024, and has four times the delay.


  Rate: 1/2 is the most sensitive, and 4/5 the narrowest.

file_format: 1
