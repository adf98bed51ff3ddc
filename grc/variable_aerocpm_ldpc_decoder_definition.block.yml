id: variable_aerocpm_ldpc_decoder_definition
label: IRIG 106 LDPC Decoder Definition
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
- id: iterations
  label: Iterations
  dtype: int
  default: '50'

asserts:
- ${ info_bits in (1024, 4096) }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import aerocpm
  var_make: self.${id} = ${id} = aerocpm.ldpc_decoder_definition(info_bits=${info_bits}, rate=${rate}, iterations=${iterations})

value: ${ aerocpm.ldpc_decoder_definition(info_bits=info_bits, rate=rate, iterations=iterations) }

documentation: >
  The LDPC code of IRIG 106 Appendix 2-D, as the decoder object of GNU Radio's FEC blocks. Its input
  is ln(P(1) / P(0)), and the scale matters.


  Information bits, Rate: the same as the encoder's.


  Iterations: the most for a block. It stops as soon as all checks hold, so a high limit costs time
  only on bad blocks.

file_format: 1
