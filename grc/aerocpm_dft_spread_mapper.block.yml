id: aerocpm_dft_spread_mapper
label: DFT-Spread Mapper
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

outputs:
- domain: stream
  dtype: complex
  vlen: ${fft_size}

asserts:
- ${ symbols >= 1 and users * symbols <= fft_size <= 2**20 }
- ${ 0 <= user < users }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.dft_spread_mapper(
        aerocpm.subcarrier_spec(
            symbols=${symbols},
            fft_size=${fft_size},
            allocation=${allocation},
            users=${users},
            user=${user},
        ),
        spread=${spread},
    )

documentation: |
  Spreads each block of symbols with a unitary DFT and puts it on this user's subcarriers.
  The users share users x symbols subcarriers, centred on DC. Vectors are in FFT order:
  use the FFT block with Shift off.

file_format: 1
