id: aerocpm_frequency_equalizer
label: MMSE Frequency Equaliser
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: symbols
  label: Symbols a block
  dtype: int
  default: '2048'
- id: fft_size
  label: FFT size
  dtype: int
  default: '2560'
- id: allocation
  label: Allocation
  dtype: enum
  default: '''localised'''
  options: ['''localised''', '''interleaved''']
  option_labels: [Localised, Interleaved]
- id: users
  label: Users
  dtype: int
  default: '1'
  hide: part
- id: user
  label: This user
  dtype: int
  default: '0'
  hide: ${ 'none' if users > 1 else 'all' }
- id: taps
  label: Channel taps
  dtype: complex_vector
  default: '[1]'
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '0.1'

inputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

outputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

asserts:
- ${ symbols >= 1 and users * symbols <= fft_size <= 2**20 }
- ${ 0 <= user < users }
- ${ 1e-12 <= noise_variance <= 1e12 }
- ${ 1 <= len(taps) <= fft_size }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.frequency_equalizer(
        aerocpm.subcarrier_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            allocation=${allocation},
            users=${users},
            user=${user},
        ),
        taps=${taps},
        noise_variance=${noise_variance},
    )
  callbacks:
  - set_channel(${taps}, ${noise_variance})

documentation: >
  One-tap MMSE equaliser for a known channel. The despread output is unbiased. Vectors are in FFT
  order, so use the FFT block with Shift off.


  Symbols a block, FFT size, Allocation, Users, This user: the same as that user's DFT-Spread Mapper
  has. To equalise all the bins, make the symbols the FFT size.


  Channel taps: the impulse response at the sample rate, with any gain of the FFTs. [1] is a clear
  channel.


  Noise variance: that of one subcarrier of the input, for symbols of unit power. A very small one
  gives zero forcing.

file_format: 1
