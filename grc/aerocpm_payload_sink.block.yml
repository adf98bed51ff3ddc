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

documentation: >
  An unframed receiver's output to a file or the network, in one of the formats of rx.


  File or udp://: a file, or udp://HOST:PORT, which gets a datagram for each PCM frame or Chapter 7
  packet.


  Format: what the reader expects. Set the receiver's output to bytes for plain bytes, to soft for
  DQE, and otherwise to bits.


  Bit rate: the receiver's.


  Sync word: the pattern that starts each PCM frame: 8 to 128 bits, in hexadecimal, or in binary
  after 0b. FE6B2840 is IRIG 106's word of 32 bits, and EB90 that of 16. PCM frames and Chapter 7
  need it. Leave it empty for bytes and DQE.


  Bits a frame: the length of a minor frame, with its sync word.


  Tolerated errors: the wrong bits that a sync word may have, up to a quarter of it. Take 2 for a
  word of 32 bits and 0 for one of 16. More keep weak frames, and risk false ones.


  Live source: Yes behind a radio. Times without a date then count from the flowgraph's start.

file_format: 1
