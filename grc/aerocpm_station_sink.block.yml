id: aerocpm_station_sink
label: AeroCPM Station Sink
category: '[AeroCPM]'
flags: [show_id, python]

parameters:
- id: given_as
  label: Station
  dtype: enum
  default: file
  options: [file, list]
  option_labels: [From a file, Listed here]
  hide: part
- id: station_file
  label: Station file
  dtype: file_open
  default: ''
  hide: ${ 'none' if given_as == 'file' else 'all' }
- id: links
  label: Links
  dtype: raw
  default: '[dict(name="chase", offset=0, profile="soqpsk-tg", bit_rate=1e6)]'
  hide: ${ 'none' if given_as == 'list' else 'all' }
- id: output
  label: Folder or .ch10 file
  dtype: file_save
  default: ''
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: frequency_hz
  label: Centre frequency (Hz)
  dtype: real
  default: '0'
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  options: ['1', '2']
  hide: part
- id: threads
  label: Threads a link
  dtype: int
  default: '0'
  hide: part
- id: live
  label: Live source
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: sample_format
  label: Input type
  dtype: enum
  default: cf32
  options: [cf32, cs16]
  option_labels: [Complex float32, Complex int16]
  option_attributes:
    type: [complex, sc16]
  hide: part

inputs:
- domain: stream
  dtype: ${sample_format.type}
  multiplicity: ${antennas}

asserts:
- ${ given_as != 'file' or len(station_file) > 0 }
- ${ given_as != 'list' or 1 <= len(links) <= 64 }
- ${ sample_rate >= 1e3 }
- ${ frequency_hz >= 0 }
- ${ 1 <= antennas <= 8 }
- ${ 0 <= threads <= 64 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.station_sink(
        ${station_file if given_as == 'file' else links},
        ${output},
        ${sample_rate},
        frequency_hz=${frequency_hz},
        antennas=${antennas},
        threads=${threads} or None,
        live=${live},
        sample_format='${sample_format}',
    )

documentation: >
  Decodes all the links in a band and writes them, as aerocpm rx --station does. The files are
  complete when the flowgraph stops. A Link Status block shows how each link is doing.


  Station, Station file, Links: a station file, which aerocpm scan can write for you, or a list with
  a dict for each link. A link has a name, a profile, and either a frequency or an offset from the
  centre. An unframed link also needs its bit_rate, and a framed one its sender's sample_rate. It
  may have a randomiser, a sync_word with frame_bits, a tmats file, and its own output, such as
  udp://127.0.0.1:5001.


  Folder or .ch10 file: a folder gets NAME.bin for each link, and a Chapter 10 file a channel for
  each. Leave it empty to write only the links' own outputs.


  Sample rate: that of the input. Links that lie outside it, or that overlap, are refused by name.


  Centre frequency: where the radio is tuned. Leave it 0 if every link has an offset.


  Antennas: 2 for two channels of one radio, which each link then combines.


  Input type: Complex int16 takes a radio's samples as they come. Choose the same in the source.


  Threads a link: 0 shares the cores out among the links. Give more if one link is much faster than
  the rest.


  Live source: Yes behind a radio. A link that cannot keep up then drops its own data, and does not
  hold back the radio or the others.

file_format: 1
