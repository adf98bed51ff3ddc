id: aerocpm_best_source_selector
label: Best-Source Selector
category: '[AeroCPM]'
flags: [python]

parameters:
- id: sources
  label: Sources
  dtype: int
  default: '2'
- id: output
  label: Output
  dtype: enum
  default: '''dqe'''
  options: ['''dqe''', '''bytes''', '''bits''']
  option_labels: [DQE, Bytes, Bits]
- id: patience_s
  label: Patience (s)
  dtype: real
  default: '0'

inputs:
- domain: stream
  dtype: byte
  multiplicity: ${sources}

outputs:
- domain: stream
  dtype: byte

asserts:
- ${ 1 <= sources <= 16 }
- ${ 0 <= patience_s <= 60 }

templates:
  imports: from gnuradio import aerocpm
  make: |-
    aerocpm.best_source_selector(
        sources=${sources},
        output=${output},
        patience_s=${patience_s},
    )

documentation: >
  Aligns the DQE streams of several receivers by their bits, and takes each bit from the best.


  Sources: one for each receiver, whose output is set to DQE.


  Output: DQE for another selector, bytes for a file, or bits for a PCM Frame Synchroniser or a
  Chapter 10 Sink.


  Patience: 0 for recordings, which waits for ever. For live sources, how long to wait for one that
  has fallen silent: a little more than their delays can differ.

file_format: 1
