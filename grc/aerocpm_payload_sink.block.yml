id: aerocpm_payload_sink
label: Payload Sink
category: '[AeroCPM]'
flags: [python]

parameters:
- id: destination
  label: File or udp://
  dtype: file_save
  default: ''
- id: payload_format
  label: Format
  dtype: string
  default: ch7
  options: [bytes, frames, dqe, ch10, ch7]
  option_labels: [Bytes, PCM frames, DQE, Chapter 10, Chapter 7]
- id: bit_rate
  label: Bit rate
  dtype: real
  default: 1e6
- id: sync_word
  label: Sync word (hex)
  dtype: string
  default: FE6B2840
- id: frame_bits
  label: Bits a frame
  dtype: int
  default: '2048'
  hide: ${ 'none' if sync_word else 'all' }
- id: max_errors
  label: Tolerated errors
  dtype: int
  default: '0'
  hide: ${ 'none' if sync_word else 'all' }
- id: live
  label: Live source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: stream
  dtype: ${ 'float' if payload_format == 'dqe' else 'byte' }
- domain: message
  id: time
  optional: true

asserts:
- ${ len(destination) > 0 }
- ${ bit_rate >= 1 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.payload_sink(
        destination=${destination},
        payload_format=${payload_format},
        bit_rate=${bit_rate},
        sync_word=${sync_word},
        frame_bits=${frame_bits},
        max_errors=${max_errors},
        live=${live},
    )

documentation: |
  An unframed receiver's output to a file or udp://HOST:PORT, in one of the formats of rx.

  Set the receiver's output to bytes for plain bytes, to soft for DQE, and otherwise to bits.
  PCM frames and Chapter 7 need the sync word and the frame's length, and give a datagram for
  each frame or packet. Leave the sync word empty for bytes and DQE.

file_format: 1
