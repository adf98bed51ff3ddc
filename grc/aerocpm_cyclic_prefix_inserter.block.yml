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

documentation: >
  Vectors to a stream, with a cyclic prefix before each.


  FFT size: the length of the input's vectors.


  Prefix: at least the channel's delay spread times the sample rate, plus the ramp. 7 microseconds
  at 12.5 Msample/s are 88 samples.


  Ramp: the first samples of the prefix, over which one block passes into the next. A longer ramp
  lowers the side lobes, and shortens the delay that the prefix covers. Cross-fade for a linear
  waveform, and glide the phase to keep a constant envelope.

file_format: 1
