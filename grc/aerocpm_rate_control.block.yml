id: aerocpm_rate_control
label: AeroCPM Rate Control
category: '[AeroCPM]'
flags: [python]

parameters:
- id: ladder
  label: Ladder
  dtype: string
  default: ''
- id: silence_s
  label: Silence (s)
  dtype: real
  default: '1'

inputs:
- domain: message
  id: reports
  optional: true

outputs:
- domain: message
  id: profile
  optional: true

asserts:
- ${ 0 < silence_s <= 3600 }

templates:
  imports: from gnuradio import aerocpm
  make: aerocpm.rate_control(${ladder} or None, silence_s=${silence_s})

documentation: >
  The transmitter's end of an adaptive link. Give it the PDUs from a receiver's reports port, over
  any uplink, and connect its output to the profile port of a Transmitter or a Radio Sink. Malformed
  reports are counted and ignored.


  Ladder: the profiles that a report may choose, with commas between them. It starts on the safest.
  Empty stands for cpm-ofdm-deep, -r23, -r78, -r89, -1.1 and -1.5. For a constant envelope, give
  sc-cpm-0.6, sc-cpm-0.85, sc-cpm-1.1, sc-cpm-1.5.


  Silence: after this long without a report it steps down to the safest. Make it longer than the
  uplink's usual dropouts.

file_format: 1
