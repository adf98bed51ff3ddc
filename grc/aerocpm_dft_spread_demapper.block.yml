id: aerocpm_dft_spread_demapper
label: DFT-Spread Demapper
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
- id: spread
  label: Spreading
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [DFT (SC-FDMA), None (OFDM)]
  hide: part

inputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ symbols >= 1 and users * symbols <= fft_size <= 2**20 }
- ${ 0 <= user < users }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.dft_spread_demapper(
        aerocpm.subcarrier_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            allocation=${allocation},
            users=${users},
            user=${user},
        ),
        spread=${spread},
    )

documentation: >
  Takes this user's subcarriers and undoes the spreading. Vectors are in FFT order, so use the FFT
  block with Shift off.


  Symbols a block, FFT size, Allocation, Users, This user, Spreading: the same as that user's
  DFT-Spread Mapper has.

file_format: 1
