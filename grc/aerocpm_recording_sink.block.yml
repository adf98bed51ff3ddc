id: aerocpm_recording_sink
label: Recording Sink
category: '[AeroCPM]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_save
  default: ''
- id: sample_format
  label: Sample format
  dtype: enum
  default: None
  options: [None, '''cf32''', '''cs16''', '''cs8''', '''cu8''']
  option_labels: [By file name, cf32, cs16, cs8, cu8]
  hide: part
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

asserts:
- ${ len(path) > 0 }
- ${ sample_rate > 0 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.recording_sink(
        path=${path},
        sample_format=${sample_format},
        sample_rate=${sample_rate},
        frequency_hz=${frequency_hz} or None,
    )

documentation: >
  Writes a recording. A file that exists is replaced when the flowgraph stops.


  File: a name that ends in .sigmf-meta gives SigMF, which keeps the rate, the frequency and the
  times. For raw samples, end it in the format, such as .cs16.


  Sample format: cf32 is exact, cs16 takes half the room, and cs8 (a HackRF's) and cu8 (an
  RTL-SDR's) a quarter. Integer formats have their full scale at one.


  Sample rate: that of the input.


  Frequency: where the radio is tuned, or 0 if it is not known. With it, rx and scan can name radio
  frequencies.

file_format: 1
