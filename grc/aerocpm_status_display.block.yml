id: aerocpm_status_display
label: Link Status
category: '[AeroCPM]'
flags: [python]

parameters:
- id: watched
  label: Block IDs
  dtype: string
  default: aerocpm_receiver_0
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

asserts:
- ${ len(watched.replace(',', ' ').split()) > 0 }
- ${ all(name.isidentifier() for name in watched.replace(',', ' ').split()) }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.status_display({
    % for name in watched().replace(',', ' ').split():
        '${name}': self.${name},
    % endfor
    })
    ${gui_hint() % f'self.{id}.qwidget()'}

documentation: >
  A table in a QT GUI window, with a row for each link: its state, profile, Eb/N0, carrier offset,
  delivered bit rate, lost frames and gaps. It needs no wire.


  The state is LOCKED; LOSING DATA, for two seconds after each loss; NO DATA, when the bits have
  held no sync word for two seconds; NO LOCK; NO SAMPLES, when the input has stood still for as
  long; or FAILED, with the cause as its tooltip.


  Block IDs: the ID of an AeroCPM Receiver or an AeroCPM Station Sink, or several with commas
  between them. A receiver's row has its ID as its name, so give it a telling one. A station has a
  row for each link.


  GUI Hint: row, column, row span, column span. The table wants about 900 pixels, so let it span the
  window.

file_format: 1
