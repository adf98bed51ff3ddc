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

documentation: >
  Bits, one to a byte, to an IRIG 106 Chapter 10 recording. Times come from the rx_time tags.


  File or udp://: a file such as flight.ch10, or udp://HOST:PORT.


  TMATS file: your own description of the link, if you have one. It gives the frames if there is no
  sync word, and the bit rate if that is 0. Its format and measurements go into the recording.


  TMATS data link: empty, unless that file has several formats; then the name of one.


  Bit rate: the receiver's.


  Sync word: the pattern that starts each PCM frame: 8 to 128 bits, in hexadecimal, or in binary
  after 0b. FE6B2840 is IRIG 106's word of 32 bits, and EB90 that of 16. With one it records whole
  frames, in either polarity, and without one all the bits.


  Bits a frame: the length of a minor frame, with its sync word.


  Tolerated errors: the wrong bits that a sync word may have, up to a quarter of it. Take 2 for a
  word of 32 bits and 0 for one of 16. More keep weak frames, and risk false ones.


  Bits a word: the word length that the setup record states. With 0 it takes 16, or a size that
  fills the frame.


  Channel name: what a decommutator lists the channel as, such as the aircraft's name.


  Live source: Yes behind a radio. Times without a date then count from the flowgraph's start, and
  time packets go on without a signal. Connect the receiver's time port to have them follow the
  radio's clock, and not the host's.

file_format: 1
