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

documentation: |
  Writes a recording, as SigMF if the name ends in .sigmf-meta. Integer formats have their
  full scale at one. A file that exists is replaced when the flowgraph stops.

file_format: 1
