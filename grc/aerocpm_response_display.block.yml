id: aerocpm_response_display
label: Channel Response
category: '[AeroCPM]'
flags: [python]

parameters:
- id: title
  label: Title
  dtype: string
  default: '"Channel"'
- id: low_db
  label: Lowest gain (dB)
  dtype: real
  default: '-30'
  hide: part
- id: high_db
  label: Highest gain (dB)
  dtype: real
  default: '10'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: channel

asserts:
- ${ low_db < high_db }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.response_display(${title}, ${low_db}, ${high_db})
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: >
  Plots the channel that an AeroCPM Receiver has measured, against the frequency from its carrier.
  Wire it to that block's channel port, whose messages also set the frequency axis.


  Title: the text above the plot.


  Lowest gain, Highest gain: the ends of the vertical axis. The gain is over its mean across the
  band, so a clear path is flat at 0 dB, and a ground bounce is a notch of 10 to 30 dB.


  GUI Hint: row, column, row span, column span.

file_format: 1
