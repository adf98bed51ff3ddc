id: aerocpm_chapter10_source
label: Chapter 10 Source
category: '[AeroCPM]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: channel
  label: PCM channel
  dtype: int
  default: '2'

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ len(path) > 0 }
- ${ 0 <= channel <= 65535 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.chapter10_source(
        path=${path},
        channel=${channel},
    )

documentation: >
  The bits of one PCM channel of an IRIG 106 Chapter 10 file, as bytes for an AeroCPM Transmitter.
  Damaged packets are skipped and counted.


  File: the recording, such as flight.ch10.


  PCM channel: its channel ID. A Chapter 10 Sink writes channel 2, and a station 2, 3 and so on. A
  channel without PCM data is refused, with a list of those that have some.

file_format: 1
