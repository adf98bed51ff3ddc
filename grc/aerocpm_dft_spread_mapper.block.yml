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

documentation: >
  Spreads each block of symbols with a unitary DFT and puts it on this user's subcarriers.


  Symbols a block: the subcarriers of one user.


  FFT size: at least users times symbols. The rest is the guard band, for which a quarter more is
  usual. Vectors are in FFT order, so use the FFT block with Shift off.


  Allocation: localised gives each user neighbouring subcarriers, which tolerates the users'
  different carrier offsets. Interleaved spreads each over the whole band, for more diversity, and
  needs synchronised users.


  Users, This user: how many share the band, which is centred on DC, and this one's number, from 0
  at the lowest frequency.


  Spreading: the DFT keeps the peaks low, as CPM-OFDM and SC-FDMA need. None gives plain OFDM.

file_format: 1
