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

documentation: >
  Bits, one to a byte, to a PDU for each frame, from its sync word on. The metadata has its time
  (rx_time), its first bit and the errors in its sync word.


  Sync word: the pattern that starts each PCM frame: 8 to 128 bits, in hexadecimal, or in binary
  after 0b. FE6B2840 is IRIG 106's word of 32 bits, and EB90 that of 16.


  Bits a frame: the length of a minor frame, with its sync word.


  Bit rate: the receiver's. It only dates the frames.


  Tolerated errors: the wrong bits that a sync word may have, up to a quarter of it. Take 2 for a
  word of 32 bits and 0 for one of 16. More keep weak frames, and risk false ones.


  Flywheel: the frames in a row that may lack their sync word, if one follows in step. Raise it for
  a link with short fades; 0 delivers none of them.


  Confirmations: how often the sync word must come again before it locks. Take 0 for lone frames
  with a long word, and 2 or more for a short word that the data can imitate.


  Either polarity: Yes also locks to the inverted word, and inverts the frames back. Take No if the
  inverted word occurs in the data.

file_format: 1
