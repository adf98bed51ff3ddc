id: aerocpm_cpm_siso
label: CPM SISO (Soft Demodulator)
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: order
  label: Order M
  dtype: int
  default: '2'
  options: ['2', '4', '8']
- id: h_numerators
  label: h numerators
  dtype: int_vector
  default: '[7]'
- id: h_denominator
  label: h denominator
  dtype: int
  default: '10'
- id: h_minus_numerators
  label: h numerators of -1
  dtype: int_vector
  default: '[]'
  hide: part
- id: pulse
  label: Pulse
  dtype: enum
  default: '''rc'''
  options: ['''rec''', '''rc''', '''gaussian''', '''bessel''', '''soqpsk''', '''given''']
  option_labels: [Rectangular, Raised cosine, Gaussian, Bessel, SOQPSK-TG, Given]
- id: pulse_length
  label: Pulse length L
  dtype: int
  default: '2'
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
  hide: part
- id: mapping
  label: Mapping
  dtype: enum
  default: '''natural'''
  options: ['''natural''', '''gray''', '''optimised''']
  option_labels: [Natural (Rimoldi), Gray, Optimised (pragmatic)]
  hide: part
- id: frame_bits
  label: Bits a frame
  dtype: int
  default: '1536'
- id: noise_variance
  label: Noise variance
  dtype: real
  default: '0.1'
- id: max_log
  label: Algorithm
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: [Log-MAP, Max-log]
- id: matched_filters
  label: Matched filters
  dtype: int
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex
  label: in
- domain: stream
  dtype: float
  label: prior
  optional: true

outputs:
- domain: stream
  dtype: float

asserts:
- ${ order in (2, 4, 8) }
- ${ 1 <= h_denominator <= 1024 }
- ${ 1 <= len(h_numerators) <= 8 and all(0 < k <= 4 * h_denominator for k in h_numerators) }
- ${ 1 <= pulse_length <= 64 }
- ${ 0.05 <= bt <= 10 }
- ${ 1 <= samples_per_symbol <= 64 }
- ${ 'given' not in str(pulse) or len(pulse_taps) >= pulse_length }
- ${ 1e-12 <= noise_variance <= 1e12 }
- ${ 1 <= frame_bits <= 2**19 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.cpm_siso(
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
        frame_bits=${frame_bits},
        noise_variance=${noise_variance},
        max_log=${max_log},
        matched_filters=${matched_filters},
    )
  callbacks:
  - set_noise_variance(${noise_variance})

documentation: >
  Soft-input soft-output demodulator for the frames of a CPM Phase Encoder. It takes unbiased
  samples and, optionally, a prior LLR for each bit, and gives extrinsic LLRs. An LLR is ln(P(1) /
  P(0)), so positive means 1.


  Order M, h numerators, h denominator, h numerators of -1, Pulse, Pulse length L, BT, Frequency
  pulse, Samples a symbol, Mapping, Bits a frame: the same as the CPM Phase Encoder's. The defaults
  are PCM/FM at one sample a symbol.


  Noise variance: that of one complex input sample, for a signal of unit power: 10 ** (-SNR / 10)
  with the SNR in dB.


  Algorithm: max-log is faster and needs no exact noise level. Log-MAP is some tenths of a dB more
  sensitive.


  Matched filters: with several samples a symbol it uses a reduced bank. 0 takes as few as lose
  nothing; fewer still are faster and less sensitive.

file_format: 1
