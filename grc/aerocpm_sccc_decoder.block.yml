id: aerocpm_sccc_decoder
label: SCCC Decoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '8192'
- id: rate
  label: Rate
  dtype: real
  default: '0.75'
- id: generators
  label: Forward, feedback
  dtype: int_vector
  default: '[0o5, 0o7]'
  hide: part
- id: inner_share
  label: Inner share of redundancy
  dtype: real
  default: '0.6'
  hide: part
- id: interleaver_seed
  label: Interleaver seed
  dtype: int
  default: '1'
  hide: part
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

inputs:
- domain: stream
  dtype: float

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 64 <= info_bits <= 65536 }
- ${ len(generators) == 2 and all(1 <= g <= 0o777 for g in generators) }
- ${ rate == 0 or 0.333 <= rate <= 0.98 }
- ${ 0.1 <= inner_share <= 1 }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_decoder(
        aerocpm.code_spec(
            kind="sccc",
            info_bits=${info_bits},
            generators=${generators},
            rate=${rate},
            inner_share=${inner_share},
            interleaver_seed=${interleaver_seed},
        ),
        aerocpm.decoder_spec(
            iterations=${iterations},
            max_log=${max_log},
        ),
        stop_on_crc=${stop_on_crc},
    )

documentation: >
  Iterative decoder for the SCCC Encoder. It takes an LLR for each coded bit, positive for 1, and
  gives the information bits, one to a byte.


  Information bits, Rate, Forward, feedback, Inner share of redundancy, Interleaver seed: the same
  as the encoder's.


  Iterations: the most for a frame. More gain sensitivity, less and less, and cost time. Start with
  20.


  Algorithm: max-log is faster and needs no exact noise level. Log-MAP is some tenths of a dB more
  sensitive.


  Stop on CRC-32: Yes if the bytes of each frame end in their CRC-32, as Stream CRC32 appends it. It
  then stops as soon as a frame is right, which saves most iterations.

file_format: 1
