id: aerocpm_cyclic_prefix_remover
label: Cyclic Prefix Remover
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: fft_size
  label: FFT size
  dtype: int
  default: '2560'
- id: prefix
  label: Prefix (samples)
  dtype: int
  default: '96'

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

asserts:
- ${ 1 <= fft_size <= 2**20 }
- ${ 0 <= prefix <= fft_size }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.cyclic_prefix_remover(
        fft_size=${fft_size},
        prefix=${prefix},
    )

documentation: >
  A stream to vectors, without the prefix before each. The stream must start with a prefix: this
  block does not synchronise. A last partial block is dropped.


  FFT size, Prefix: the same as the Cyclic Prefix Inserter's.

file_format: 1
