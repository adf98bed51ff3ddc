id: aerocpm_chapter10_sink
label: Chapter 10 Sink
category: '[AeroCPM]'
flags: [python]

parameters:
- id: destination
  label: File or udp://
  dtype: file_save
  default: ''
- id: tmats
  label: TMATS file
  dtype: file_open
  default: ''
  hide: ${ 'none' if tmats else 'part' }
- id: tmats_link
  label: TMATS data link
  dtype: string
  default: ''
  hide: ${ 'part' if tmats or tmats_link else 'all' }
- id: bit_rate
  label: Bit rate
  dtype: real
  default: 1e6
- id: sync_word
  label: Sync word (hex)
  dtype: string
  default: ''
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
- id: word_bits
  label: Bits a word
  dtype: int
  default: '0'
  hide: part
- id: channel_name
  label: Channel name
  dtype: string
  default: PCM
  hide: part
- id: live
  label: Live source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: stream
  dtype: byte
- domain: message
  id: time
  optional: true

asserts:
- ${ len(destination) > 0 }
- ${ bit_rate >= 1 or (bit_rate == 0 and len(tmats) > 0) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.chapter10_sink(
        destination=${destination},
        bit_rate=${bit_rate},
        sync_word=${sync_word},
        frame_bits=${frame_bits},
        max_errors=${max_errors},
        word_bits=${word_bits},
        name=${channel_name},
        live=${live},
        tmats=${tmats},
        tmats_link=${tmats_link},
    )

documentation: |
  Bits, one to a byte, to an IRIG 106 Chapter 10 recording, or to udp://HOST:PORT.

  With a sync word it records whole frames, in either polarity; without one, all the bits.
  Times come from the rx_time tags. For a live source, times without a date count from the
  flowgraph's start. With 0 bits a word it takes 16, or a size that fills the frame.

  A TMATS file gives the frames if there is no sync word, and the bit rate if that is 0. Its
  format and measurements go into the recording. If it has several formats, name the data link.

  With a live source, time packets go on without a signal. Connect the receiver's time port to
  have them follow the radio's clock, and not the host's.

file_format: 1
