id: aerocpm_frame_synchronizer
label: PCM Frame Synchroniser
category: '[AeroCPM]'
flags: [python]

parameters:
- id: sync_word
  label: Sync word (hex)
  dtype: string
  default: FE6B2840
- id: frame_bits
  label: Bits a frame
  dtype: int
  default: '2048'
- id: bit_rate
  label: Bit rate
  dtype: real
  default: 1e6
- id: max_errors
  label: Tolerated errors
  dtype: int
  default: '2'
- id: flywheel
  label: Flywheel (frames)
  dtype: int
  default: '2'
  hide: part
- id: confirmations
  label: Confirmations
  dtype: int
  default: '1'
  hide: part
- id: any_polarity
  label: Either polarity
  dtype: enum
  default: 'True'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part

inputs:
- domain: stream
  dtype: byte

outputs:
- domain: message
  id: pdus
  optional: true

asserts:
- ${ 8 <= frame_bits <= 2**20 }
- ${ bit_rate >= 1 }
- ${ 0 <= max_errors <= 32 }
- ${ 0 <= flywheel <= 64 }
- ${ 0 <= confirmations <= 16 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.frame_synchronizer(
        sync_word=${sync_word},
        frame_bits=${frame_bits},
        bit_rate=${bit_rate},
        max_errors=${max_errors},
        flywheel=${flywheel},
        confirmations=${confirmations},
        any_polarity=${any_polarity},
    )

documentation: |
  Bits, one to a byte, to a PDU for each frame, from its sync word on. The metadata has
  its time (rx_time), its first bit and the errors in its sync word.

  It locks when the sync word has come again as often as the confirmations; use 0 for lone
  frames. It then delivers as many frames in a row without their sync word as the flywheel
  allows.

file_format: 1
