id: aerocpm_recording_source
label: Recording Source
category: '[AeroCPM]'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
  default: ''
- id: sample_format
  label: Sample format
  dtype: enum
  default: None
  options: [None, '''cf32''', '''cs16''', '''cs8''', '''cu8''']
  option_labels: [By file name, cf32, cs16, cs8, cu8]
  hide: part

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import aerocpm
  make: aerocpm.recording_source(${path}, ${sample_format})

documentation: >
  The samples of a recording, with full scale at one.


  File: a SigMF or WAV recording, or raw samples.


  Sample format: SigMF and WAV state theirs, and for a raw file the extension does. Otherwise choose
  it: cf32 from GNU Radio's File Sink, cs16 from a USRP, cs8 from a HackRF, or cu8 from an RTL-SDR.

file_format: 1
