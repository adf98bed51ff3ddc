id: aerocpm_cyclic_prefix_inserter
label: Cyclic Prefix Inserter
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
- id: ramp
  label: Ramp (samples)
  dtype: int
  default: '0'
- id: glide
  label: Ramp
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Cross-fade, Phase glide]
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ 1 <= fft_size <= 2**20 }
- ${ 0 <= ramp <= prefix <= fft_size }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.cyclic_prefix_inserter(
        fft_size=${fft_size},
        prefix=${prefix},
        ramp=${ramp},
        glide=${glide},
    )

documentation: |
  Vectors to a stream, with a cyclic prefix before each. Blocks cross-fade over the first
  samples of the prefix, the ramp, which lowers the side lobes and shortens the delay that
  the prefix covers. A phase glide keeps a constant envelope instead.

file_format: 1
