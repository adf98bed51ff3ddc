id: aerocpm_ofdm_cpm_mapper
label: OFDM-CPM Mapper
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '32'
- id: order
  label: Order M
  dtype: int
  default: '2'
  options: ['2', '4', '8']
- id: h_numerators
  label: h numerators
  dtype: int_vector
  default: '[4]'
- id: h_denominator
  label: h denominator
  dtype: int
  default: '7'
- id: h_minus_numerators
  label: h numerators of -1
  dtype: int_vector
  default: '[]'
  hide: part
- id: pulse
  label: Pulse
  dtype: enum
  default: '''rec'''
  options: ['''rec''', '''rc''', '''gaussian''', '''bessel''', '''soqpsk''', '''given''']
  option_labels: [Rectangular, Raised cosine, Gaussian, Bessel, SOQPSK-TG, Given]
- id: pulse_length
  label: Pulse length L
  dtype: int
  default: '1'
- id: bt
  label: BT
  dtype: real
  default: '0.3'
  hide: ${ 'none' if 'gaussian' in str(pulse) or 'bessel' in str(pulse) else 'all' }
- id: pulse_taps
  label: Frequency pulse
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if 'given' in str(pulse) else 'all' }
- id: samples_per_symbol
  label: Samples a symbol
  dtype: int
  default: '1'
  hide: all
- id: mapping
  label: Mapping
  dtype: enum
  default: '''natural'''
  options: ['''natural''', '''gray''', '''optimised''']
  option_labels: [Natural (Rimoldi), Gray, Optimised (pragmatic)]
  hide: part
- id: frame_symbols
  label: Symbols a frame
  dtype: int
  default: '0'

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: stream
  dtype: complex
  vlen: ${subcarriers}

asserts:
- ${ order in (2, 4, 8) }
- ${ 1 <= h_denominator <= 1024 }
- ${ 1 <= len(h_numerators) <= 8 and all(0 < k <= 4 * h_denominator for k in h_numerators) }
- ${ 1 <= pulse_length <= 64 }
- ${ 0.05 <= bt <= 10 }
- ${ 1 <= samples_per_symbol <= 64 }
- ${ 'given' not in str(pulse) or len(pulse_taps) >= pulse_length }
- ${ 1 <= subcarriers <= 4096 }
- ${ 0 <= frame_symbols <= 4096 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.ofdm_cpm_mapper(
        aerocpm.cpm_spec(
            order=${order},
            h_numerators=${h_numerators},
            h_denominator=${h_denominator},
            pulse=${pulse},
            pulse_length=${pulse_length},
            bt=${bt},
            pulse_taps=${pulse_taps},
            samples_per_symbol=${samples_per_symbol},
            mapping=${mapping},
            h_minus_numerators=${h_minus_numerators},
        ),
        subcarriers=${subcarriers},
        frame_symbols=${frame_symbols},
    )

documentation: >
  Bits, one to a byte, to vectors with a CPM along each subcarrier.


  Subcarriers: the length of a vector, and so the size of the FFT that follows.


  Order M: 2, 4 or 8 levels, for 1, 2 or 3 bits a symbol. A higher order is narrower for its bit
  rate, and has a larger trellis.


  h numerators, h denominator: the modulation index, as a fraction. A smaller index is narrower and
  less sensitive. Several numerators make a multi-h cycle, such as [4, 5] over 16 for ARTM CPM. The
  trellis grows with the denominator, so keep it small.


  h numerators of -1: leave it empty, unless a binary CPM is to be asymmetric, with another index
  for the symbol -1.


  Pulse, Pulse length L: the frequency pulse, and the symbols that it lasts. Rectangular over 1 is
  CPFSK, and a raised cosine over 2 or 3 has much lower side lobes. Each further symbol multiplies
  the trellis by M.


  BT: the Gaussian or Bessel filter's bandwidth over the symbol rate: 0.3 to 0.5 for GMSK, and 0.7
  for PCM/FM.


  Frequency pulse: your own pulse, as a list of samples spread evenly over its L symbols.


  Samples a symbol: keep 1, so that each vector is a symbol.


  Mapping: natural if the decoder iterates with the demodulator, and optimised if it demodulates
  only once, as for an SCCC or turbo code.


  Symbols a frame: 0 for the OFDM-CPM Detector, which never restarts the phases. For the OFDM-CPM
  SISO, the vectors of a codeword.

file_format: 1
