id: aerocpm_conv_encoder
label: Convolutional Encoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '1024'
- id: generators
  label: Generators
  dtype: int_vector
  default: '[0o5, 0o7]'
- id: puncturing
  label: Puncturing
  dtype: raw
  default: '["10", "11"]'
  options: ['[]', '["10", "11"]', '["1011111", "1100000"]', '["10111111", "11000000"]']
  option_labels: [None, Rate 2/3, Rate 7/8, Rate 8/9]

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 64 <= info_bits <= 65536 }
- ${ 1 <= len(generators) <= 8 and all(1 <= g <= 0o777 for g in generators) }
- ${ len(puncturing) in (0, len(generators)) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_encoder(
        aerocpm.code_spec(
            info_bits=${info_bits},
            generators=${generators},
            puncturing=${puncturing},
        ),
    )

documentation: >
  Tail-biting feed-forward convolutional encoder. Bits in and out, one to a byte. A last partial
  frame is filled with zeros.


  Information bits: the bits of a frame, from 64 to 65536. A longer frame is more sensitive with an
  iterative decoder, and has more delay.


  Generators: one for each output bit, in octal, with the top bit tapping the newest input. [0o5,
  0o7] iterates best with a CPM, and [0o171, 0o133] is stronger on its own.


  Puncturing: a row of 0 and 1 for each generator, in which 1 sends the bit. A higher rate is
  narrower and less sensitive. The listed patterns are for generators 5 and 7.

file_format: 1
