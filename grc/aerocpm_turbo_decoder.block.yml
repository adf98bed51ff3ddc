id: aerocpm_turbo_decoder
label: LTE Turbo Decoder
category: '[AeroCPM]/Parts'
flags: [python]

parameters:
- id: info_bits
  label: Information bits
  dtype: int
  default: '6144'
- id: rate
  label: Rate
  dtype: real
  default: '0'
- id: iterations
  label: Iterations
  dtype: int
  default: '6'
- id: max_log
  label: Algorithm
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Scaled max-log, Log-MAP]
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
- ${ 40 <= info_bits <= 6144 and info_bits % (8 if info_bits < 512 else 16 if info_bits < 1024 else 32 if info_bits < 2048 else 64) == 0 }
- ${ rate == 0 or 0.333 <= rate <= 0.98 }
- ${ 1 <= iterations <= 1000 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.fec_decoder(
        aerocpm.code_spec(
            kind="turbo",
            info_bits=${info_bits},
            rate=${rate},
        ),
        aerocpm.decoder_spec(
            iterations=${iterations},
            max_log=${max_log},
        ),
        stop_on_crc=${stop_on_crc},
    )

documentation: >
  Decoder for the LTE Turbo Encoder. It takes an LLR for each coded bit, positive for 1, and gives
  the information bits, one to a byte.


  Information bits, Rate: the same as the encoder's.


  Iterations: 6 to 8 give nearly all of the gain.


  Algorithm: scaled max-log is faster, and takes LLRs at any scale. Log-MAP is slightly more
  sensitive, and needs true LLRs.


  Stop on CRC-32: Yes if the bytes of each frame end in their CRC-32, as Stream CRC32 appends it. It
  then stops as soon as a frame is right, which saves most iterations.

file_format: 1
