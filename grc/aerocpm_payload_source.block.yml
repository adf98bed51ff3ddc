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

documentation: >
  A file or datagrams, in one of the formats of tx, as bytes for an AeroCPM Transmitter.


  File or udp://: a file, or udp://:PORT to listen on.


  Format: Chapter 7 puts each datagram in a packet, so that it keeps its boundaries on an unframed
  link, and keeps the carrier on with fill. With bytes, plain datagrams have the length tag
  packet_len. The others replay a file of that kind.


  Bit rate: the transmitter's, which paces the fill.


  Sync word: the pattern that starts each PCM frame: 8 to 128 bits, in hexadecimal, or in binary
  after 0b. FE6B2840 is IRIG 106's word of 32 bits, and EB90 that of 16. PCM frames and Chapter 7
  need it. Leave it empty for the others.


  Bits a frame: the length of a minor frame, with its sync word. For Chapter 7, it holds 12 to 2051
  whole bytes after the sync word.


  PCM channel: the channel ID in a Chapter 10 file.

file_format: 1
