id: aerocpm_payload_source
label: Payload Source
category: '[AeroCPM]'
flags: [python]

parameters:
- id: source
  label: File or udp://
  dtype: file_open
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
- id: pcm_channel
  label: PCM channel
  dtype: int
  default: '2'
  hide: ${ 'none' if payload_format == 'ch10' else 'all' }

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ len(source) > 0 }
- ${ bit_rate >= 1 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.payload_source(
        source=${source},
        payload_format=${payload_format},
        bit_rate=${bit_rate},
        sync_word=${sync_word},
        frame_bits=${frame_bits},
        pcm_channel=${pcm_channel},
    )

documentation: |
  A file, or the datagrams that come to udp://:PORT, as bytes for an AeroCPM Transmitter, in one
  of the formats of tx.

  Chapter 7 puts each datagram in a packet, and keeps the carrier on with fill. Give it the
  transmitter's bit rate, which paces the fill. PCM frames and Chapter 7 need the sync word and
  the frame's length; leave the sync word empty for the others. Plain datagrams have the length
  tag packet_len.

file_format: 1
