id: aerocpm_ofdm_cpm_detector
label: OFDM-CPM Detector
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
- id: noise_variances
  label: Noise variances
  dtype: real_vector
  default: '[0.1]'
- id: detector
  label: Detector
  dtype: enum
  default: '''viterbi'''
  options: ['''viterbi''', '''min-ber''']
  option_labels: [Viterbi, Minimum BER]
- id: depth
  label: Decision depth
  dtype: int
  default: '16'

inputs:
- domain: stream
  dtype: complex
  vlen: ${subcarriers}

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ order in (2, 4, 8) }
- ${ 1 <= h_denominator <= 1024 }
- ${ 1 <= len(h_numerators) <= 8 and all(0 < k <= 4 * h_denominator for k in h_numerators) }
- ${ 1 <= pulse_length <= 64 }
- ${ 0.05 <= bt <= 10 }
- ${ 1 <= samples_per_symbol <= 64 }
- ${ 'given' not in str(pulse) or len(pulse_taps) >= pulse_length }
- ${ 1 <= subcarriers <= 4096 }
- ${ len(noise_variances) in (1, subcarriers) and all(1e-12 <= v <= 1e12 for v in noise_variances) }
- ${ 1 <= depth <= 64 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.ofdm_cpm_detector(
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
        noise_variances=${noise_variances},
        detector=${detector},
        depth=${depth},
    )
  callbacks:
  - set_noise_variances(${noise_variances})

documentation: >
  Equalised vectors of the OFDM-CPM Mapper to bits.


  Subcarriers, Order M, h numerators, h denominator, h numerators of -1, Pulse, Pulse length L, BT,
  Frequency pulse, Samples a symbol, Mapping: the same as the mapper's.


  Noise variances: one for all subcarriers, or after an equaliser one for each, for symbols of unit
  power.


  Detector: Viterbi, unless you need the optimum. Minimum BER is much slower.


  Decision depth: the symbols that it sees before it decides the first. Raise it for a longer pulse
  or a multi-h cycle, until the errors stop falling.

file_format: 1
