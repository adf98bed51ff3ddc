id: aerocpm_interleaver
label: S-Random Interleaver
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  default: byte
  options: [byte, float, complex]
  option_labels: [Byte, Float, Complex]
  hide: part
  option_attributes:
    size: [1, 4, 8]
- id: inverse
  label: Direction
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Interleave, Deinterleave]
- id: length
  label: Length
  dtype: int
  default: '1536'
- id: spread
  label: Spread S
  dtype: int
  default: '-1'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- domain: stream
  dtype: ${type}

outputs:
- domain: stream
  dtype: ${type}

asserts:
- ${ 16 <= length <= 2**19 }
- ${ -1 <= spread <= (length / 2) ** 0.5 }
- ${ 0 <= seed < 2**32 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.interleaver(
        length=${length},
        spread=${spread},
        seed=${seed},
        inverse=${inverse},
        itemsize=${type.size},
    )

documentation: >
  Permutes each block so that items up to S apart end up more than S apart. A last partial block is
  filled with zeros.


  Type: byte for bits, float for LLRs, or complex for symbols.


  Direction: interleave in the transmitter, and deinterleave in the receiver.


  Length: the items of a codeword, such as 1536 for 1024 bits at rate 2/3.


  Spread S: -1 chooses sqrt(length / 4), which suits an iterative decoder. The most is sqrt(length /
  2), and 0 leaves the order as it is.


  Seed: any number. Like the length and the spread, it must be the same at both ends.

file_format: 1
