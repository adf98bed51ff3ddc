id: aerocpm_cpm_decoder
label: Coded CPM Decoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: kind
  label: Code
  dtype: enum
  default: '''convolutional'''
  options: ['''convolutional''', '''recursive''', '''sccc''', '''turbo''']
  option_labels: [Convolutional, Recursive systematic, SCCC, LTE turbo]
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
  hide: ${ 'none' if 'conv' in str(kind) else 'all' }
- id: rate
  label: Rate
  dtype: real
  default: '0.75'
  hide: ${ 'none' if 'conv' not in str(kind) else 'all' }
- id: inner_share
  label: Inner share of redundancy
  dtype: real
  default: '0.6'
  hide: ${ 'part' if 'sccc' in str(kind) else 'all' }
- id: interleaver_spread
  label: Interleaver spread
  dtype: int
  default: '-1'
  hide: part
- id: interleaver_seed
  label: Interleaver seed
  dtype: int
  default: '1'
  hide: part
- id: tail_symbols
  label: Tail symbols
  dtype: int
  default: '0'
  hide: part
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '0.1'
- id: iterations
  label: Iterations
  dtype: int
  default: '20'
- id: max_log
  label: Algorithm
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Log-MAP, Max-log]
- id: stop_on_crc
  label: Stop on CRC-32
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: order
  label: Order M
  dtype: int
  default: '2'
  options: ['2', '4', '8']
  category: CPM
  hide: part
- id: h_numerators
  label: h numerators
  dtype: int_vector
  default: '[7]'
  category: CPM
  hide: part
- id: h_denominator
  label: h denominator
  dtype: int
  default: '10'
  category: CPM
  hide: part
- id: h_minus_numerators
  label: h numerators of -1
  dtype: int_vector
  default: '[]'
  hide: part
  category: CPM
- id: pulse
  label: Pulse
  dtype: enum
  default: '''rc'''
  options: ['''rec''', '''rc''', '''gaussian''', '''bessel''', '''soqpsk''', '''given''']
  option_labels: [Rectangular, Raised cosine, Gaussian, Bessel, SOQPSK-TG, Given]
  category: CPM
  hide: part
- id: pulse_length
  label: Pulse length L
  dtype: int
  default: '2'
  category: CPM
  hide: part
- id: bt
  label: BT
  dtype: real
  default: '0.3'
  hide: ${ 'none' if 'gaussian' in str(pulse) or 'bessel' in str(pulse) else 'all' }
  category: CPM
- id: pulse_taps
  label: Frequency pulse
  dtype: real_vector
  default: '[]'
  hide: ${ 'none' if 'given' in str(pulse) else 'all' }
  category: CPM
- id: samples_per_symbol
  label: Samples a symbol
  dtype: int
  default: '1'
  hide: part
  category: CPM
- id: mapping
  label: Mapping
  dtype: enum
  default: '''natural'''
  options: ['''natural''', '''gray''', '''optimised''']
  option_labels: [Natural (Rimoldi), Gray, Optimised (pragmatic)]
  hide: part
  category: CPM

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 64 <= info_bits <= 65536 }
- ${ 1 <= len(generators) <= 8 and all(1 <= g <= 0o777 for g in generators) }
- ${ len(puncturing) in (0, len(generators)) }
- ${ order in (2, 4, 8) }
- ${ 1 <= h_denominator <= 1024 }
- ${ 1 <= len(h_numerators) <= 8 and all(0 < k <= 4 * h_denominator for k in h_numerators) }
- ${ 1 <= pulse_length <= 64 }
- ${ 0.05 <= bt <= 10 }
- ${ 1 <= samples_per_symbol <= 64 }
- ${ 'given' not in str(pulse) or len(pulse_taps) >= pulse_length }
- ${ 1e-12 <= noise_variance <= 1e12 }
- ${ 1 <= iterations <= 1000 }
- ${ 0 <= tail_symbols <= 64 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.cpm_decoder(
        aerocpm.coding_spec(
            cpm=aerocpm.cpm_spec(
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
            code=aerocpm.code_spec(
                ${ 'puncturing=' + str(puncturing) if 'conv' in str(kind) else 'rate=' + str(rate) },
                kind=${kind},
                info_bits=${info_bits},
                generators=${generators},
                inner_share=${inner_share},
                interleaver_spread=${interleaver_spread},
                interleaver_seed=${interleaver_seed},
                tail_symbols=${tail_symbols},
            ),
            decoder=aerocpm.decoder_spec(
                iterations=${iterations},
                max_log=${max_log},
            ),
        ),
        noise_variance=${noise_variance},
        stop_on_crc=${stop_on_crc},
    )
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: >
  Decodes an encoder, an S-Random Interleaver and a CPM Phase Encoder in series. It takes unbiased
  samples and gives the information bits, one to a byte.


  Code: the kind of encoder. An SCCC or turbo code follows one pass of the demodulator, and the
  other codes iterate with it.


  Information bits, Generators, Puncturing, Rate, Inner share of redundancy: the same as the
  encoder's.


  Interleaver spread, Interleaver seed: the same as the S-Random Interleaver's.


  Tail symbols, Order M, h numerators, h denominator, h numerators of -1, Pulse, Pulse length L, BT,
  Frequency pulse, Samples a symbol, Mapping: the same as the CPM Phase Encoder's, whose frame must
  be one codeword.


  Noise variance: that of one complex input sample, for a signal of unit power: 10 ** (-SNR / 10)
  with the SNR in dB.


  Iterations: the most for a frame. More gain sensitivity, less and less, and cost time. Start with
  20.


  Algorithm: max-log is faster and needs no exact noise level. Log-MAP is some tenths of a dB more
  sensitive.


  Stop on CRC-32: Yes if the bytes of each frame end in their CRC-32, as Stream CRC32 appends it. It
  then stops as soon as a frame is right, which saves most iterations.

file_format: 1
