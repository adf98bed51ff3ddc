id: aerocpm_cpm_mapper
label: CPM Mapper
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: order
  label: Order M
  dtype: int
  default: '4'
  options: ['2', '4', '8']
- id: mapping
  label: Mapping
  dtype: enum
  default: '''optimised'''
  options: ['''natural''', '''gray''', '''optimised''']
  option_labels: [Natural (Rimoldi), Gray, Optimised (pragmatic)]
  hide: none

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ order in (2, 4, 8) }

templates:
  imports: from gnuradio import aerocpm
  make: aerocpm.cpm_mapper(aerocpm.cpm_spec(order=${order}, mapping=${mapping}))

documentation: >
  Bits, one to a byte, to the signed symbols of a CPM, for a modulator such as the stock Continuous
  Phase Modulation block. The CPM Phase Encoder does its own mapping.


  Order M: 2, 4 or 8 levels, for 1, 2 or 3 bits a symbol.


  Mapping: natural if the decoder iterates with the demodulator, Gray without a code, and optimised
  if a code follows one pass of the demodulator. In the optimised mapping the bits are the Gray code
  of the sum of all symbols so far. It suits an h whose denominator is a multiple of the order.

file_format: 1
